"""Describes what a figure shows, for any renderer. Texts are as typed, mathtext included."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from spsim.kernels.arrays import Array
from spsim.results.report.style import LineStyle

GREY = "#4D4D4D"
# 'below' and 'above' are marks on the plot's edge, for what has no place on its axis.
Role = Literal["curve", "theory", "dots", "bar", "below", "above"]
EDGE_ARROWS = {"below": r"$\downarrow$", "above": r"$\uparrow$"}
CELL_CORNERS = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2  # from a cell's centre


@dataclass(frozen=True)
class Axis:
    """This describes one axis of a chart, or a colour scale."""

    title: str
    log: bool = False
    limits: tuple[float, float] | None = None
    fixed: bool = False  # the user gave the limits
    ticks: Sequence[float] = ()
    names: Sequence[str] = ()  # of the ticks

    def with_ticks(self, ticks: Sequence[float]) -> "Axis":
        """Return this axis with ticks at these values, each named by its number."""
        return replace(self, ticks=ticks, names=[f"{tick:g}" for tick in ticks])


@dataclass(frozen=True)
class Series:
    """A series is one curve, bar, or set of dots or arrows.

    For a bar, `x` is its place from the top, and `y` its length.
    """

    role: Role
    label: str  # for the legend, which has each label once; '' for none
    style: LineStyle
    x: Array
    y: Array
    band: tuple[Array, Array] | None = None
    marks: Sequence[int] | None = None  # the points that get a marker, if not all
    owner: str = ""  # for theory and the marks on an edge: the label of their curve

    def band_outlines(self, *, log: bool) -> Iterator[tuple[Array, Array]]:
        """Yield x and y around each unbroken stretch of the band. A lone point gives a line."""
        if self.band is None:
            return
        low, high = self.band
        if log:  # an interval that reaches 0 has no place on the axis
            low = np.where(low > 0, low, np.nan)
        drawn = np.flatnonzero(np.isfinite([self.x, low, high]).all(axis=0))
        for run in np.split(drawn, np.flatnonzero(np.diff(drawn) > 1) + 1):
            if len(run):
                back = run[::-1]
                yield np.append(self.x[run], self.x[back]), np.append(low[run], high[back])


class Patch(NamedTuple):
    """A patch is a filled polygon, such as a cell of the network."""

    corners: Array  # complex
    colour: str
    label: str = ""


class Annotation(NamedTuple):
    """An annotation is a text at a point of a chart."""

    x: float
    y: float
    text: str


@dataclass(frozen=True)
class HeatMap:
    """This holds the values of a heat map, and their colour scale."""

    values: Array  # [y, x], centred on whole numbers
    scale: Axis


@dataclass(frozen=True)
class Chart:
    """A chart is all that is drawn on one pair of axes."""

    x: Axis
    y: Axis
    series: list[Series] = field(default_factory=list)
    shape: Literal["lines", "bars", "cells", "map"] = "lines"
    reference_line: float | None = None  # a thin line at this value
    patches: list[Patch] = field(default_factory=list)
    annotations: list[Annotation] = field(default_factory=list)
    cells: HeatMap | None = None
    title: str = ""
    notes: Sequence[str] = ()  # for the figure's caption

    @property
    def shared_legend(self) -> dict[str, Role]:
        """Return the legend's grey entries, which explain the theory or marks of all curves."""
        return {s.label: s.role for s in self.series if s.owner}


@dataclass(frozen=True)
class FigureSpec:
    """This describes one figure: its charts, which are laid out in a grid, and its size."""

    name: str  # for files
    title: str
    caption: str
    charts: list[Chart]
    inches: float
    legend: str
    left_out: int  # facets

    @property
    def texts(self) -> list[str]:
        """Return all the text that the figure shows."""
        found = [self.title]
        for chart in self.charts:
            found += [chart.title, chart.x.title, chart.y.title, *chart.x.names, *chart.y.names]
            found += [each.label for each in chart.series] + [each.label for each in chart.patches]
            found += [each.text for each in chart.annotations]
            if chart.cells:
                found.append(chart.cells.scale.title)
        return found

    @property
    def columns(self) -> int:
        first, count = self.charts[0], len(self.charts)
        roomy = first.shape == "bars" or first.cells is not None or count == 4
        most = 2 if roomy else 4 if count > 6 and first.shape != "cells" else 3
        return min(count, most if self.inches > 4 else 1)

    @property
    def extra_lines(self) -> int:
        """Return how many lines the texts below a plot have beyond the usual two."""
        x = self.charts[0].x
        return x.title.count("\n") + max((name.count("\n") for name in x.names), default=0)

    @property
    def letters(self) -> int:
        """Return how many letters fit on a line of one plot's title."""
        return int(15.5 * self.inches / self.columns)

    @property
    def rows(self) -> int:
        return -(-len(self.charts) // self.columns)

    @property
    def plot_height(self) -> float:
        """Return the height of one plot with its labels, in inches."""
        first, width = self.charts[0], self.inches / self.columns
        bars = max(len(chart.y.ticks) for chart in self.charts)
        title_lines = max(
            sum(len(textwrap.wrap(line, self.letters)) for line in chart.title.split("\n"))
            for chart in self.charts
        )
        heights = {
            "bars": 0.7 + 0.2 * (max(bars, 3) if first.y.title else bars),
            "map": width + 0.15 + 0.2 * max(title_lines - 1, 0),
            "cells": max(2.3, 0.9 + 0.34 * min(len(first.y.ticks), 8)),
        }
        return heights.get(first.shape, 3.2 if width > 4 else 2.5 if width > 2 else 2.0)
