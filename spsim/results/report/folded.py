"""Folds a grid axis into the labels, so that its values are compared just as methods are.

With `grid: {partition: [greedy, max-rate], snr_db: [0, 10]}` and one method, the folded results
have the labels `partition=greedy` and `partition=max-rate`, and the one axis `snr_db`. With several
methods, a label starts with its method's, as in `hybrid partition=greedy`.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import TypeVar

import pandas as pd

from spsim.engine.stats.summary import Summary
from spsim.files.kinds import Value
from spsim.results.report import pairing
from spsim.results.report.parameter_words import in_words, value_in_words
from spsim.results.report.results import Results
from spsim.sweep.grid import Coordinates
from spsim.sweep.model import assignments

Item = TypeVar("Item")
Step = dict[str, Value]  # a value of the folded axis, with those of the axes paired with it


class Folded(Results):
    """These results have a label for each method of `whole` and each value of one of its axes.

    With `merge`, a method that ignores the axis appears only once, under its own label.
    """

    def __init__(self, whole: Results, axis: str, *, merge: bool = True) -> None:
        self.whole, self.axes = whole, whole.grid.dimension(axis)
        self.steps = [dict(zip(self.axes, s, strict=True)) for s in whole.grid.steps(self.axes)]
        self.grid = whole.grid.without(axis)
        self.ignoring = self._ignoring() if merge and whole.launch and whole.labels[1:] else set()
        self.origins: dict[str, tuple[str, Step]] = {}  # by label: the method's label, and the step
        for label in whole.labels:
            for step in self.steps[:1] if label in self.ignoring else self.steps:
                self.origins[self.label_of(label, step)] = label, step
        methods = [whole.methods[whole.labels.index(label)] for label, _ in self.origins.values()]
        more = whole.launch, whole.leading, whole.own_metrics
        super().__init__(self.grid, [*self.origins], methods, self.relabelled(whole.table), *more)
        self.metrics = whole.metrics

    def _ignoring(self) -> set[str]:
        """Return the methods whose parameters are the same at every step, wherever they ran."""
        depends = defaultdict[str, set[bool]](set)
        for at in self.grid.points():
            every = [self.whole.settings({**at, **step}) for step in self.steps]
            for label in {label for settings in every for label in settings}:
                depends[label].add(any(s.get(label) != every[0].get(label) for s in every))
        return {label for label, found in depends.items() if not any(found)}

    def label_of(self, label: str, step: Coordinates) -> str:
        """Return the label that a method has at a step."""
        if label in self.ignoring:
            return label
        values = assignments({axis: step[axis] for axis in self.axes})
        return f"{label} {values}" if self.whole.labels[1:] else values

    def relabelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rows of the whole results with the folded axis moved into the column `method`."""
        keys = ["method", *self.axes]
        labels = {(label, *step.values()): new for new, (label, step) in self.origins.items()}
        found = [labels.get(key) for key in zip(*(rows[name] for name in keys), strict=True)]
        return rows.drop(columns=list(self.axes)).assign(method=found).dropna(subset="method")

    def labels_from(self, methods: tuple[str, ...]) -> tuple[str, ...]:
        """Return the labels that come from these labels of the whole results."""
        return tuple(new for new, (label, _) in self.origins.items() if label in methods)

    @cached_property
    def legend_names(self) -> dict[str, str]:
        return self._names(in_words)

    @cached_property
    def tick_names(self) -> dict[str, str]:
        """Return shorter names, for the ticks of a chart that names the folded axis beside them."""
        return self._names(lambda step: ", ".join(map(value_in_words, step.values())))

    def _names(self, word: Callable[[Step], str]) -> dict[str, str]:
        names = {}
        for new, (label, step) in self.origins.items():
            method = [self.whole.legend_names[label]] if self.whole.labels[1:] else []
            names[new] = ", ".join(method if label in self.ignoring else [*method, word(step)])
        return names

    def baseline_words(self, baseline: str) -> str:
        return self.whole.baseline_words(baseline)

    def source(self, at: Coordinates, label: str) -> tuple[Coordinates, str]:
        method, step = self.origins[label]
        return {**at, **step}, method

    def reference(self, label: str, baseline: str) -> str | None:
        """Return the same method at the baseline's step, or the baseline at the same step."""
        method, step = self.origins[label]
        if theirs := self.whole.baseline_step(baseline):
            found = self.label_of(method, theirs)
        else:
            found = self.label_of(baseline, step)
        return None if found == label else found

    def share_draws(self, at: Coordinates, first: str, second: str, drops: int) -> bool:
        settings = self.settings(at)
        if self.origins[first][1] == self.origins[second][1] or not {first, second} <= {*settings}:
            return True
        a, b = (self.record.built_in(settings[label]) for label in (first, second))
        return pairing.share_draws(a, b, drops)

    def summaries(self, at: Coordinates, *, details: bool = True) -> dict[str, Summary]:
        return self._gathered(lambda point: self.whole.summaries(point, details=details), at)

    def settings(self, at: Coordinates) -> dict[str, dict[str, Value]]:
        return self._settings(tuple(at[axis] for axis in self.grid))

    @cached_property
    def _settings(self) -> Callable[[tuple[Value, ...]], dict[str, dict[str, Value]]]:
        @lru_cache(maxsize=1)
        def load(values: tuple[Value, ...]) -> dict[str, dict[str, Value]]:
            return self._gathered(self.whole.settings, dict(zip(self.grid, values, strict=True)))

        return load

    def _gathered(
        self, read: Callable[[Coordinates], dict[str, Item]], at: Coordinates
    ) -> dict[str, Item]:
        """Read the point at each step, and return what it has by the folded labels, in order."""
        found = {
            self.label_of(label, step): item
            for step in self.steps
            for label, item in read({**at, **step}).items()
        }
        return {label: found[label] for label in self.labels if label in found}


def for_baseline(results: Results, baseline: str | None) -> Results:
    """Return the results in which a checked baseline is among the labels: folded, for an axis."""
    step = results.baseline_step(baseline)
    return Folded(results, next(iter(step))) if step else results
