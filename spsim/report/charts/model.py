"""What a figure shows, whatever draws it. Texts are as the user wrote them, mathtext included."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from spsim.arrays import Array
from spsim.report.style import Look

GREY = "#4D4D4D"
# 'below' and 'above' are marks on the plot's edge, for what has no place on its axis.
Role = Literal["curve", "theory", "dots", "bar", "below", "above"]


@dataclass(frozen=True)
class Axis:
    title: str
    log: bool = False
    limits: tuple[float, float] | None = None
    fixed: bool = False  # the user gave the limits
    ticks: Sequence[float] = ()
    names: Sequence[str] = ()  # of the ticks


@dataclass(frozen=True)
class Series:
    """For a bar, `x` is its place from the top, and `y` its length."""

    role: Role
    label: str  # for the legend, which has each label once; '' for none
    look: Look
    x: Array
    y: Array
    band: tuple[Array, Array] | None = None
    marks: Sequence[int] | None = None  # the points that get a marker, if not all


class Patch(NamedTuple):
    corners: Array  # complex
    colour: str
    label: str = ""


class Words(NamedTuple):
    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Cells:
    values: Array  # [y, x], centred on whole numbers
    scale: Axis


@dataclass(frozen=True)
class Chart:
    """One set of axes."""

    x: Axis
    y: Axis
    series: list[Series] = field(default_factory=list)
    shape: Literal["lines", "bars", "cells", "map"] = "lines"
    rule: float | None = None  # a thin line at this value
    patches: list[Patch] = field(default_factory=list)
    words: list[Words] = field(default_factory=list)
    cells: Cells | None = None
    title: str = ""


@dataclass(frozen=True)
class Sheet:
    """One figure."""

    name: str  # for files
    title: str
    caption: str
    charts: list[Chart]
    inches: float
    legend: str
    left_out: int  # facets

    @property
    def columns(self) -> int:
        first, count = self.charts[0], len(self.charts)
        roomy = first.shape == "bars" or first.cells is not None or count == 4
        most = 2 if roomy else 4 if count > 6 and first.shape != "cells" else 3
        return min(count, most if self.inches > 4 else 1)

    @property
    def rows(self) -> int:
        return -(-len(self.charts) // self.columns)

    @property
    def plot_height(self) -> float:
        """In inches, with the plot's labels."""
        first, width = self.charts[0], self.inches / self.columns
        heights = {
            "bars": 0.7 + 0.2 * max(len(chart.y.ticks) for chart in self.charts),
            "map": width + 0.15,
            "cells": max(2.3, 0.9 + 0.34 * min(len(first.y.ticks), 8)),
        }
        return heights.get(first.shape, 3.2 if width > 4 else 2.5 if width > 2 else 2.0)
