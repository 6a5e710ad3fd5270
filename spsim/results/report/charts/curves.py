"""Builds the charts of curves, bars and CDFs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spsim.kernels.arrays import Array
from spsim.results.report.charts.model import Annotation, Axis, Chart, Role, Series
from spsim.results.report.charts.plot import Curve, Plot
from spsim.results.report.folded import Folded
from spsim.results.report.style import LineStyle
from spsim.results.report.users import require_user_values

_THEORIES = {"theory_sinr_db": "theory", "limit_sinr_db": r"theory, $M\to\infty$"}
_EDGE_LABELS = ("no errors", "0 or less", "−∞", "∞")  # for values that have no place on the axis


def _along_x(plot: Plot, curve: Curve, rows: pd.DataFrame) -> tuple[Array, pd.DataFrame]:
    """Return where each row lies on x, and the rows in that order.

    A point of the grid that lies between two rows and has none gets one of NaN, to break the line.
    """
    name, along, grid = str(plot.panel.x), str(plot.panel.along), plot.results.grid
    places = np.array(grid[along] if grid.is_scale(along) else range(len(grid[along])), float)
    steps = plot.step_numbers(along, rows)
    x = have = places[steps]
    absent = places[(have.min() < places) & (places < have.max()) & ~np.isin(places, have)]
    if name not in grid:
        source = plot.results.rows(name, {**curve.at, "method": curve.label})
        by_step = dict(zip(plot.step_numbers(along, source), source["value"], strict=True))
        x = np.array([by_step.get(step, np.nan) for step in steps], float)
        absent = np.interp(absent, np.sort(have), x[np.argsort(have)])
    x = np.append(x, absent)
    order = np.argsort(x)
    return x[order], rows[["value", "low", "high"]].reset_index(drop=True).reindex(order)


def _x_axis(plot: Plot) -> Axis:
    name, log = str(plot.panel.x), plot.panel.x_scale == "log"
    if name not in plot.results.grid:
        return Axis(plot.title_of(name), log)
    values, (title, texts) = plot.results.grid[name], plot.steps(name, "x")
    if not plot.results.grid.is_scale(name):
        return Axis(title, ticks=range(len(values)), names=texts)
    ticks = np.unique(np.array(values, float))
    places = np.log(ticks) if log else ticks
    apart = [0]  # the ticks whose texts have room
    for i in range(1, len(ticks)):
        if places[i] - places[apart[-1]] > 0.105 * np.ptp(places):
            apart.append(i)
    if "\n" in texts[0]:  # only a point of the grid has values on the paired axes
        chosen = ticks[apart].tolist()
        return Axis(title, log, ticks=chosen, names=[texts[values.index(tick)] for tick in chosen])
    if 1 < len(ticks) == len(apart) and len(values) <= 7:
        names = [f"{tick:g}".replace("-", "−") for tick in ticks]
        return Axis(title, log, ticks=ticks.tolist(), names=names)
    return Axis(title, log)


def _marks(value: Array) -> list[int] | None:
    """Return the points that get a marker, or None for all of them.

    A long curve has a marker on some points only, and on each that no line reaches.
    """
    if len(value) <= 15:
        return None
    drawn = np.pad(np.isfinite(value), 1)
    alone = np.flatnonzero(drawn[1:-1] & ~drawn[:-2] & ~drawn[2:]).tolist()
    return sorted({*range(0, len(value), -(-len(value) // 15)), *alone})


def curves(plot: Plot) -> Chart:
    """Return a curve for each method, with its interval and any theory.

    A value that has no place on the y axis becomes an arrow on the plot's edge.
    """
    panel, series, extras = plot.panel, [], []
    for curve in plot.curves():
        x, rows = _along_x(plot, curve, curve.rows)
        error_free, raw = plot.error_free(rows), rows["value"].to_numpy(float)
        too_low = np.isfinite(raw) & (raw <= 0) & ~error_free & (panel.scale == "log")
        hidden = error_free | too_low | np.isinf(raw)
        value, low, high = (np.where(hidden, np.nan, rows[k]) for k in ("value", "low", "high"))
        marks = _marks(value)
        series.append(Series("curve", curve.name, curve.style, x, value, (low, high), marks))
        places = error_free, too_low, raw == -np.inf, raw == np.inf
        for label, off in zip(_EDGE_LABELS, places, strict=True):
            if off.any():
                role: Role = "above" if label == "∞" else "below"
                zeros = np.zeros(off.sum())
                extras.append(Series(role, label, curve.style, x[off], zeros, owner=curve.name))
        theory = plot.results.rows(panel.theory or "", {**curve.at, "method": curve.label})
        if len(theory) and panel.kind == "curves":
            x, theory = _along_x(plot, curve, theory)
            line, name = LineStyle(curve.style.colour, dash="--"), _THEORIES[str(panel.theory)]
            value = theory["value"].to_numpy(float)
            series.append(Series("theory", name, line, x, value, owner=curve.name))
    y = Axis(plot.value_title, panel.scale == "log")
    if y.log and (plot.rows["value"] <= 0).any():  # with room for the marks, below every value
        seen = plot.rows[plot.rows["value"] > 0]
        ends = (seen["value"].min() / 5, seen["high"].max() * 1.5) if len(seen) else (1e-6, 1)
        y = replace(y, limits=ends)
    return Chart(_x_axis(plot), y, series + extras)


def bars(plot: Plot) -> Chart:
    """Return a bar for each method. Differences from a baseline are sorted, best first."""
    found = list(plot.curves())
    if plot.panel.baseline:  # a ranking
        better = plot.results.metrics[plot.panel.metric].better or 1
        found.sort(key=lambda curve: -better * curve.rows["value"].iloc[0])
    log, series, texts = plot.panel.scale == "log", [], []
    for i, curve in enumerate(found):
        value, low, high = (curve.rows[k].to_numpy(float)[:1] for k in ("value", "low", "high"))
        if plot.error_free(curve.rows).any() or not np.isfinite(value[0]):
            texts.append(Annotation(0, i, "no errors" if value[0] == 0 else f"{value[0]:g}"))
        else:
            series.append(Series("bar", curve.name, curve.style, np.array([i]), value, (low, high)))
    names = [curve.name for curve in found]
    title = ""
    if isinstance(plot.results, Folded):
        title = ", ".join(map(plot.title_of, plot.results.axes))
    y = Axis(title, limits=(max(len(names), 1) - 0.5, -0.5), ticks=range(len(names)), names=names)
    return Chart(
        Axis(plot.value_title, log), y, series, "bars", None if log else 0, annotations=texts
    )


def differences(plot: Plot) -> Chart:
    """Return each method minus the baseline, as curves if there is an x axis and else as bars."""
    return replace(curves(plot), reference_line=0) if plot.panel.along else bars(plot)


def cdf(plot: Plot) -> Chart:
    """Return each method's distribution of a per-user value, with a line at 5%."""
    metric, series, ends, notes = plot.panel.metric, [], [], []
    if metric != "sinr_db":
        require_user_values(plot.results)
    for curve in plot.curves():
        summary, name = plot.results.summaries(curve.at)[curve.label], curve.name
        if note := summary.cdf_note(metric):
            notes.append(f"For {name}, {note}.")
            name += " (too few blocks)"
        if (found := summary.cdf(metric)) is not None:
            x, share, low, high = found[:, np.isfinite(found[0])]
            marks = np.minimum(np.searchsorted(share, np.linspace(0.1, 0.9, 5)), len(x) - 1)
            if len(x):
                series.append(Series("curve", name, curve.style, x, share, (low, high), [*marks]))
                ends += np.interp([0.001, 0.999], share, x).tolist()
    x_axis = Axis(plot.title_of(metric), plot.panel.x_scale == "log")
    if ends and not x_axis.log and not plot.panel.facets:
        margin = 0.04 * (max(ends) - min(ends)) or 1
        x_axis = replace(x_axis, limits=(min(ends) - margin, max(ends) + margin))
    log = plot.panel.scale == "log"
    y_axis = Axis("Share of users below (CDF)", log, (1e-3 if log else 0.0, 1))
    return Chart(x_axis, y_axis, series, reference_line=0.05, notes=notes)
