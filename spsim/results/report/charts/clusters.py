"""Builds the map of a cell-free network: its stations, its users, and who serves whom."""

from collections.abc import Mapping

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.cell_free.network import wrapped
from spsim.results.report.charts.model import Axis, Chart, Series
from spsim.results.report.style import LineStyle

_MOST_LINES = 450  # more would hide the stations
_LINK, _MASTER = LineStyle("#C8C8C8", "", "-"), LineStyle("#4D4D4D", "", "-")


def cluster_map(details: Mapping[str, Array], area_m: float, tp: LineStyle, sp: LineStyle) -> Chart:
    """Return the map of the first drop, with its TP and SP users in these styles.

    A line joins each user to the stations that serve it. If there are too many such lines, only
    those of the first users are drawn, and the title says so.
    """
    side, serves = area_m / 1000, details["serves"].astype(bool)
    users, stations, is_sp = details["offsets"] / 1000, details["stations"] / 1000, details["mask"]
    shown = max(int((serves.sum(axis=0).cumsum() <= _MOST_LINES).sum()), 1)
    title = f"clusters of {shown} of the {users.size} users" if shown < users.size else ""
    if serves.all():
        shown, title = 0, "every station serves every user"
    station, user = serves[:, :shown].nonzero()
    links = (
        ("serving station", _LINK, users[user], stations[station]),
        ("strongest station", _MASTER, users, stations[details["master"]]),
    )
    dots = (
        ("station", LineStyle("#000000", "^", filled=True), stations),
        ("TP user", tp, users[~is_sp]),
        ("SP user", sp, users[is_sp]),
    )
    lines = [(name, style, _path(a, b, side)) for name, style, a, b in links if len(a)]
    series = [Series("theory", name, style, z.real, z.imag) for name, style, z in lines]
    series += [Series("dots", name, style, z.real, z.imag) for name, style, z in dots if len(z)]
    x, y = (Axis(f"{name} (km)", limits=(-side / 2, side / 2)) for name in "xy")
    return Chart(x, y, series, "map", title=title)


def _path(starts: Array, ends: Array, side: float) -> Array:
    """Return the points of the shortest line from each start to its end, with NaN between lines.

    A line that wraps around is drawn from both of its ends, as far as the edge of the square.
    """
    steps = wrapped(ends - starts, side)
    wraps = abs(starts + steps - ends) > side / 2
    starts, steps = np.append(starts, ends[wraps]), np.append(steps, -steps[wraps])
    with np.errstate(divide="ignore", invalid="ignore"):
        room = [
            (side / 2 - f(starts) * np.sign(f(steps))) / abs(f(steps)) for f in (np.real, np.imag)
        ]
    stops = starts + steps * np.fmin(np.fmin(*room), 1)
    return np.column_stack([starts, stops, np.full(starts.size, complex(np.nan, np.nan))]).ravel()
