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
from spsim.results.report.panels import Panel
from spsim.results.report.parameter_words import axis_title, in_words, value_in_words, with_unit
from spsim.results.report.results import Results, has_note, select
from spsim.results.report.style import LineStyle
from spsim.sweep.grid import Coordinates

_MARKS = {UATF_NOTE: " (UatF)", DECISION_NOTE: ", not achievable", TURBO_NOTE: ", not achievable"}


def panel_rows(results: Results, panel: Panel) -> pd.DataFrame:
    """Return the rows that a panel draws, with the columns `value`, `low`, `high` and `note`."""
    rows = results.rows(panel.metric, {})
    if panel.kind == "differences":
        try:
            rows = compare(results, panel.baseline, panel.metric)
        except SweepError:  # the baseline failed, or lacks the metric
            return rows[:0]
        rows = rows.rename(columns={"difference": "value"}).assign(note="")
    shown = [label for label in panel.methods or results.labels if label != panel.baseline]
    return rows[rows["method"].isin(shown)]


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
        usual = style.line_styles(self.results.labels, self.results.methods)
        given = self.panel.given.get("styles", {})
        return {label: replace(line, **given.get(label, {})) for label, line in usual.items()}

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
                    line = replace(line, dash=style.DASH_ORDER[i % 4], filled=i % 2 == 1)
                    line = replace(line, marker=style.nth_line_style(i).marker) if i > 3 else line
                elif layer and label not in self.panel.given.get("styles", {}):
                    line = style.nth_line_style(i) if len(labels) == 1 else line
                name = ", ".join(filter(None, [self.results.legend_names[label], in_words(layer)]))
                name += "".join({text: 1 for note, text in _MARKS.items() if has_note(rows, note)})
                yield Curve(label, name, line, {**self.at, **layer}, rows)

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
        baseline = self.results.legend_names.get(self.panel.baseline or "")
        return f"{title},\nminus that of {baseline}" if baseline else title

    def error_free(self, rows: pd.DataFrame) -> Array:
        """Return a mask of the rows at which an error rate is 0 because no error was seen."""
        counted = is_error_rate(self.panel.metric) and not self.panel.baseline
        found: Array = (rows["value"] == 0).to_numpy() & counted
        return found
