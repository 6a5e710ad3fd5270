"""Builds the chart of an OFDM slot: where its pilots lie, and the estimation error everywhere."""

import numpy as np

from spsim.engine.stats.measured import decibels
from spsim.kernels.arrays import Array
from spsim.results.report.charts.model import Axis, Chart, HeatMap, Series
from spsim.results.report.charts.plot import Plot
from spsim.results.report.style import LineStyle

_PILOT = LineStyle("#D55E00", "o")
_MOST_SCALED_POINTS = 36  # whose errors set the colour scale that a panel's plots share


def _axis(title: str, size: int) -> Axis:
    return Axis(title, False, (-0.5, size - 0.5), True).with_ticks(range(0, size, -(-size // 8)))


def _errors_db(details: dict[str, Array]) -> Array:
    return decibels(details.get("element_error", np.empty(0)))


def _scale(plot: Plot) -> Axis:
    """Return the colour scale, which spans all of the panel's methods and points."""
    results, labels = plot.results, set(plot.rows["method"])
    points = plot.rows[list(results.grid)].drop_duplicates().to_dict("records") or [{}]
    points = points[:: -(-len(points) // _MOST_SCALED_POINTS)]
    every = [
        _errors_db(summary.details).ravel()
        for at in (points if plot.at in points else [*points, plot.at])
        for label, summary in results.summaries(at).items()
        if label in labels
    ]
    values = np.concatenate(every)
    values = values[np.isfinite(values)]
    limits = (np.floor(values.min()), np.floor(values.max()) + 1) if values.size else (-1, 0)
    return Axis(plot.value_title, False, limits)


def slot_map(plot: Plot) -> Chart:
    """Return one method's slot at the first station in the first drop, over that cell's users."""
    details = plot.results.summaries(plot.at)[plot.label].details
    if "element_error" not in details:
        return Chart(Axis("OFDM symbol"), Axis("Subcarrier"), shape="cells")
    errors, pilots = _errors_db(details), details["element_pilots"]
    t, f = np.nonzero(pilots > 0)
    dots = [Series("dots", "TP pilot", _PILOT, t, f)] if len(t) else []
    title = "SP pilots lie under all data" if (pilots < 0).any() else ""
    axes = _axis("OFDM symbol", len(errors)), _axis("Subcarrier", errors.shape[1])
    cells = HeatMap(np.where(np.isfinite(errors), errors, np.nan).T, _scale(plot))
    return Chart(*axes, dots, "cells", cells=cells, title=title)
