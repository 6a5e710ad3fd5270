"""This module cuts a chart's data down to its view, since TeX overflows on far coordinates."""

from dataclasses import replace

import numpy as np

from spsim.kernels.arrays import Array
from spsim.results.report.charts.model import EDGE_ARROWS, Axis, Chart

_MARGIN = 0.5  # data is kept up to this share of the view's size beyond each edge


def _scaled(axis: Axis, values: object) -> Array:
    numbers = np.asarray(values, float)
    with np.errstate(all="ignore"):
        return np.log10(numbers) if axis.log else numbers


def _unscaled(axis: Axis, values: Array) -> Array:
    return 10.0**values if axis.log else values


def data_limits(chart: Chart, name: str) -> tuple[float, float]:
    """Return the limits of the axis 'x' or 'y': its own, or else some that hold all the data."""
    axis: Axis = getattr(chart, name)
    if axis.limits:
        return axis.limits
    every = [p.corners.real if name == "x" else p.corners.imag for p in chart.patches]
    for s in chart.series:
        if (name == "x") != (s.role == "bar"):
            every.append(s.x)
        elif s.role not in EDGE_ARROWS:
            every += [s.y, *(s.band or ())]
    values = _scaled(axis, np.concatenate([[], *every]))
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    margin = 0.05 * (high - low) or 0.5
    first, last = _unscaled(axis, np.array([low - margin, high + margin])).tolist()
    return first, last


def with_both_limits(chart: Chart) -> Chart:
    """Return a zoomed chart with limits on both axes, which are then those of the PDF."""
    if not (chart.x.fixed or chart.y.fixed):
        return chart
    x, y = (replace(getattr(chart, name), limits=data_limits(chart, name)) for name in "xy")
    return replace(chart, x=x, y=y)


def in_view(axis: Axis, value: float) -> bool:
    """Return whether a value lies within the axis's limits."""
    return not axis.limits or min(axis.limits) <= value <= max(axis.limits)


def clipped(chart: Chart, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Return a line that looks the same in the view, and the new index of each old point.

    A point is added wherever the line crosses the margin, and points beyond are moved onto it.
    """
    axes = chart.x, chart.y
    points = np.column_stack([_scaled(chart.x, x), _scaled(chart.y, y)])
    box = np.array([sorted(_scaled(a, a.limits)) if a.limits else [-np.inf, np.inf] for a in axes])
    low, high = box[:, 0] - _MARGIN * np.diff(box)[:, 0], box[:, 1] + _MARGIN * np.diff(box)[:, 0]
    points[~np.isfinite(points)] = np.nan
    if not ((points < low) | (points > high)).any():
        return x, y, np.arange(len(x))
    found: list[Array] = []
    places = []
    for start, end in zip(points, [*points[1:], points[-1]], strict=True):
        places.append(len(found))
        with np.errstate(all="ignore"):
            shares = np.sort(((np.array([low, high]) - start) / (end - start)).ravel())
        found += [start, *(start + share * (end - start) for share in shares if 0 < share < 1)]
    new_x, new_y = np.clip(found, low, high).T
    return _unscaled(chart.x, new_x), _unscaled(chart.y, new_y), np.array(places)
