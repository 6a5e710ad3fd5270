"""Draws one chart on Matplotlib axes, with ordinary labelled artists."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Polygon
from matplotlib.transforms import ScaledTranslation

from spsim.results.report.charts.model import EDGE_ARROWS, GREY, Axis, Chart, HeatMap, Series
from spsim.results.report.render.labels import for_matplotlib
from spsim.results.report.style import LineStyle

LEGEND_LETTERS = 48


def _style(line: LineStyle) -> dict[str, Any]:
    face = line.colour if line.filled else "white"
    return {"color": line.colour, "marker": line.marker, "mfc": face, "linestyle": line.dash}


def _label(text: str) -> str:
    """Return a legend's label, guarded because Matplotlib hides one that starts with '_'."""
    return ("\u200b" if text.startswith("_") else "") + for_matplotlib(text, LEGEND_LETTERS)


def draw_chart(ax: Axes, chart: Chart, letters: int) -> None:
    """Draw a chart on `ax`. Texts are wrapped to the `letters` that fit across the plot."""
    for i, patch in enumerate(chart.patches):
        new = patch.label not in (each.label for each in chart.patches[:i])
        outline = np.column_stack([patch.corners.real, patch.corners.imag])
        label = _label(patch.label) if new else ""
        ax.add_patch(Polygon(outline, fc=patch.colour, ec="0.55", lw=0.5, label=label))
    if chart.cells:
        _cells(ax, chart.cells)
    edges = [each for each in chart.series if each.role in EDGE_ARROWS]
    for series in chart.series:
        if series.role not in EDGE_ARROWS:
            _series(ax, series)
    for i, series in enumerate(edges):
        _edge_marks(ax, series, i - (len(edges) - 1) / 2)
    theory: dict[str, Any] = {"linestyle": "--", "color": GREY, "linewidth": 0.8}
    for label, role in chart.shared_legend.items():
        ax.plot([], [], label=label, **(theory if role == "theory" else _arrow(role, GREY)))
    if chart.reference_line is not None:
        draw_line = ax.axvline if chart.shape == "bars" else ax.axhline
        draw_line(chart.reference_line, color=GREY, linewidth=0.6)
    for x, y, text in chart.annotations:
        if chart.shape == "bars":
            ax.text(0.02, y, text, va="center", size=8, transform=ax.get_yaxis_transform())
        else:
            ax.text(x, y, for_matplotlib(text, 10), ha="center", va="center", size=8, linespacing=1)
    _axis(ax, "x", chart.x, letters, 12)
    _axis(ax, "y", chart.y, 40, 30)
    ax.set_title(for_matplotlib(chart.title, letters), size=8)
    ax.grid(False)
    if chart.shape in ("lines", "bars"):
        ax.grid(True, axis="x" if chart.shape == "bars" else "both")
    if chart.shape == "map":
        ax.set_aspect("equal")


def _series(ax: Axes, s: Series) -> None:
    style, label = _style(s.style), _label(s.label)
    if s.role == "bar" and s.band:
        ax.barh(s.x, s.y, height=0.65, color=s.style.colour, alpha=0.75, label=label)
        ax.plot(np.ravel(s.band), [s.x[0]] * 2, "k|-", linewidth=0.8)
    elif s.role == "dots":
        style.update(linestyle="", ms=2.2, mew=0.4)
        ax.plot(s.x, s.y, label=label, **style)
    elif s.role == "theory":
        ax.plot(s.x, s.y, linewidth=0.8, **style)
    else:
        ax.plot(s.x, s.y, label=label, markevery=s.marks and list(s.marks), **style)
        if s.band:
            ax.fill_between(s.x, *s.band, color=s.style.colour, alpha=0.2, linewidth=0)
        for x, y in s.band_outlines(log=False):
            if len(x) == 2:
                ax.vlines(x[0], y[0], y[1], color=s.style.colour, alpha=0.4, linewidth=2)


def _edge_marks(ax: Axes, s: Series, place: float) -> None:
    """Draw arrows on the plot's edge, shifted by `place` so that methods stand side by side."""
    above = s.role == "above"
    shift = ScaledTranslation(0.05 * place, -0.07 if above else 0.07, ax.figure.dpi_scale_trans)
    transform, style = ax.get_xaxis_transform() + shift, _arrow(s.role, s.style.colour)
    ax.plot(s.x, s.y + above, transform=transform, scalex=False, scaley=False, **style)
    ax.update_datalim([(x, 1.0) for x in s.x], updatey=False)


def _arrow(role: str, colour: str) -> dict[str, Any]:
    return {"linestyle": "", "marker": EDGE_ARROWS[role], "markersize": 8, "color": colour}


def _cells(ax: Axes, cells: HeatMap) -> None:
    norm = (LogNorm if cells.scale.log else Normalize)(*cells.scale.limits or ())
    y, x = (np.arange(size + 1) - 0.5 for size in cells.values.shape)
    mesh = ax.pcolormesh(x, y, np.ma.masked_invalid(cells.values), norm=norm, cmap="cividis")
    bar = ax.figure.colorbar(mesh, ax=ax, label=for_matplotlib(cells.scale.title, 40))
    if bar.solids:
        bar.solids.set_rasterized(False)


def _axis(ax: Axes, name: str, axis: Axis, letters: int, tick_letters: int) -> None:
    side = ax.xaxis if name == "x" else ax.yaxis
    side.set_label_text(for_matplotlib(axis.title, letters))
    if axis.log:
        ax.set(**{f"{name}scale": "log"})
    ax.autoscale_view()
    low, high = sorted(axis.limits or side.get_view_interval())
    if axis.ticks:
        names = [for_matplotlib(text, tick_letters) for text in axis.names]
        widths = (max(map(len, text.split("\n"))) for text in names)
        crowded = name == "x" and sum(width + 1 for width in widths) > letters
        side.set_ticks(list(axis.ticks), names, rotation=35 if crowded else 0)
        side.set_minor_locator(ticker.NullLocator())
    elif axis.log and high < 300 * low and (name == "x" or high < 30 * low):
        side.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        side.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        side.set_minor_formatter(ticker.NullFormatter())
    if axis.limits:
        ax.set(**{f"{name}lim": axis.limits})
