"""Selects the part of the results that one plot shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from spsim.engine.stats.metrics import is_error_rate
from spsim.engine.stats.notes import DECISION_NOTE, TURBO_NOTE, UATF_NOTE
from spsim.errors import SweepError
from spsim.kernels.arrays import Array
from spsim.results.report import style
from spsim.results.report.compare import compare
from spsim.results.report.folded import Folded
from spsim.results.report.panels import Panel
from spsim.results.report.parameter_words import axis_title, in_words, value_in_words, with_unit
from spsim.results.report.results import Results, has_note, select
from spsim.results.report.style import LineStyle
from spsim.sweep.grid import Coordinates

_MARKS = {UATF_NOTE: " (UatF)", DECISION_NOTE: ", not achievable", TURBO_NOTE: ", not achievable"}


def panel_results(results: Results, panel: Panel) -> Results:
    """Return the results as a panel draws them, with its axis of names among the labels."""
    if not panel.folded:
        return results
    # A method that ignores the axis still differs at each step from a method that doesn't.
    return Folded(results, panel.folded, merge=panel.baseline not in results.labels)


def panel_rows(results: Results, panel: Panel) -> pd.DataFrame:
    """Return the rows that a panel draws, with the columns `value`, `low`, `high` and `note`.

    `results` are those that `panel_results` returns.
    """
    rows, shown = results.rows(panel.metric, {}), panel.methods
    if (panel.kind, panel.metric) == ("map", "pilot"):
        rows = results.table.drop_duplicates([*results.grid, "method"])
    if panel.kind == "differences":
        try:
            rows = _differences(results, panel)
        except SweepError:  # the baseline failed, or lacks the metric
            return rows[:0]
        rows = rows.rename(columns={"difference": "value"}).assign(note="")
    if shown and isinstance(results, Folded):
        shown = results.labels_from(shown)
    labels = shown or results.labels
    if panel.baseline:
        labels = [label for label in labels if results.reference(label, panel.baseline)]
    return rows[rows["method"].isin(labels)]


def _differences(results: Results, panel: Panel) -> pd.DataFrame:
    if not isinstance(results, Folded):
        return compare(results, panel.baseline, panel.metric)
    rows = compare(results.whole, panel.baseline, panel.metric)
    return results.relabelled(rows) if panel.baseline in results.whole.labels else rows


class Curve(NamedTuple):
    """This holds the rows, the name and the style of one curve of a plot."""

    label: str  # the method's
    name: str  # in the legend, with what its values must not be mistaken for
    style: LineStyle
    at: Coordinates
    rows: pd.DataFrame


@dataclass(frozen=True)
class Plot:
    """A plot is one facet of a panel, from which a chart is built."""

    panel: Panel
    results: Results
    rows: pd.DataFrame  # of the whole panel
    at: Coordinates
    label: str = ""  # for the kinds that show one method at a time

    @cached_property
    def line_styles(self) -> dict[str, LineStyle]:
        results, given = self.results, self.panel.given.get("styles", {})
        whole = results.whole if isinstance(results, Folded) else results
        usual = style.line_styles(whole.labels, whole.methods)
        lines = {label: replace(line, **given.get(label, {})) for label, line in usual.items()}
        if not isinstance(results, Folded):
            return lines
        found = {}
        for new, (label, step) in results.origins.items():
            number = results.steps.index(step)
            if whole.labels[1:] or label in given:
                found[new] = style.variant(lines[label], number)
            else:
                found[new] = style.nth_line_style(number)
        return found

    def curves(self) -> Iterator[Curve]:
        """Yield a curve for each method, and for each combination of the overlaid axes."""
        here, axes = select(self.rows, self.at), list(self.panel.overlaid)
        layers: list[Any] = self.rows[axes].drop_duplicates().to_dict("records") if axes else [{}]
        labels = [label for label in self.results.labels if label in set(here["method"])]
        for label in labels:
            for i, layer in enumerate(layers):
                if not len(rows := select(here, {"method": label, **layer})):
                    continue
                line = self.line_styles[label]
                if i and len(labels) > 1:
                    line = style.variant(line, i)
                elif layer and label not in self.panel.given.get("styles", {}):
                    line = style.nth_line_style(i) if len(labels) == 1 else line
                name = ", ".join(filter(None, [self._name(label, layer), in_words(layer)]))
                name += "".join({text: 1 for note, text in _MARKS.items() if has_note(rows, note)})
                if "paired" in rows and isinstance(self.results, Folded):
                    name += "" if rows["paired"].all() else " (unpaired)"
                yield Curve(label, name, line, {**self.at, **layer}, rows)

    def _name(self, label: str, layer: Coordinates) -> str:
        if isinstance(self.results, Folded) and not self.panel.along:
            return self.results.tick_names[label]
        if any(axis in self.results.grid.named for axis in layer) and not self.results.labels[1:]:
            return ""  # the names say all that differs
        return self.results.legend_names[label]

    def title_of(self, name: object) -> str:
        return axis_title(str(name), self.results.metrics)

    def step_numbers(self, name: str, rows: pd.DataFrame) -> list[int]:
        """Return each row's step along an axis. A paired axis alone may repeat a value."""
        dimension = self.results.grid.dimension(name)
        numbers = {step: i for i, step in enumerate(self.results.grid.steps(dimension))}
        return [numbers[step] for step in zip(*(rows[axis] for axis in dimension), strict=True)]

    def steps(self, name: str, side: str) -> tuple[str, list[str]]:
        """Return the title of a grid axis on the side 'x' or 'y', and a text for each value.

        Both also name the axes that are paired with it, unless the panel words the side itself.
        """
        grid, title = self.results.grid, self.title_of(name)
        others = [axis for axis in grid.dimension(name) if axis != name]
        words = ", ".join(map(with_unit, others))
        if not others or f"{side}_label" in self.panel.given:
            others = []
        elif all(grid[axis] == grid[name] for axis in others):
            title, others = f"{title} = {words}", []
        elif f"{side}_ticks" in self.panel.given:
            title, others = f"{title}\npaired with {words}", []
        else:
            rows = "lower rows" if others[1:] else "lower row"
            title += f"\n{rows}: {words}" if side == "x" else f",\n{words}"
        glue = "\n" if side == "x" else ", "
        return title, [glue.join(map(value_in_words, s)) for s in grid.steps([name, *others])]

    @property
    def value_title(self) -> str:
        title = self.title_of(self.panel.metric)
        baseline = self.panel.baseline and self.results.baseline_words(self.panel.baseline)
        return f"{title},\nminus that of {baseline}" if baseline else title

    def error_free(self, rows: pd.DataFrame) -> Array:
        """Return a mask of the rows at which an error rate is 0 because no error was seen."""
        counted = is_error_rate(self.panel.metric) and not self.panel.baseline
        found: Array = (rows["value"] == 0).to_numpy() & counted
        return found
