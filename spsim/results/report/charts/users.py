"""Builds the charts of single users: a value against distance or gain, and a drop's map."""

import numpy as np

from spsim.engine.stats.intervals import student
from spsim.errors import SweepError
from spsim.kernels.arrays import Array
from spsim.model.network.cells import Layout
from spsim.results.report.charts.clusters import cluster_map
from spsim.results.report.charts.model import Annotation, Axis, Chart, Patch, Series
from spsim.results.report.charts.plot import Plot
from spsim.results.report.style import LineStyle, nth_line_style
from spsim.results.report.users import require_user_values

_TP, _SP = LineStyle("#0072B2", "o"), LineStyle("#D55E00", "s", filled=True)
_MOST_DOTS, _BINS = 700, 8
_MOST_NUMBERS = 100  # more would cover each other on a map


def _layout(plot: Plot) -> tuple[Layout, int, float]:
    """Return the cells' layout, the number of users in a cell, and the cells' radius."""
    s = plot.results.settings(plot.at)[plot.label]
    layout = Layout(str(s.get("layout", "hex")), int(s["cells"]), bool(s.get("wrap_around")))
    return layout, int(s["users"]), float(s["cell_radius_m"])


def _binned_mean(x: Array, y: Array) -> Series:
    """Return the mean of y over equally full bins of x [drop, user].

    Its interval takes the drops as the independent samples.
    """
    edges = np.unique(np.quantile(x, np.linspace(0, 1, min(_BINS, x.size // 4 + 1) + 1)))
    bins = np.where(np.isfinite(y), np.searchsorted(edges[1:-1], x), -1)
    rows = []
    for inside in (bins == number for number in np.unique(bins[bins >= 0])):
        mean = y[inside].mean()
        misses = np.where(inside, y - mean, 0).sum(axis=1)[inside.any(axis=1)]
        drops, spread = len(misses), np.sqrt(misses @ misses) / inside.sum()
        half = student(drops) * spread * np.sqrt(drops / max(drops - 1, 1))
        rows.append((x[inside].mean(), mean, mean - half, mean + half))
    centre, mean, low, high = np.reshape(rows, (-1, 4)).T
    return Series("curve", "mean", LineStyle("#000000"), centre, mean, (low, high))


def scatter(plot: Plot) -> Chart:
    """Return a dot for each user against its distance or gain, with the mean as a curve."""
    panel = plot.panel
    require_user_values(plot.results)
    summaries = plot.results.summaries(plot.at)
    users = summaries[plot.label].per_user()
    y = users[panel.metric].astype(float)
    notes = []
    if panel.baseline:
        other = plot.results.reference(plot.label, panel.baseline) or ""
        theirs = summaries[other].per_user().get(panel.metric) if other in summaries else None
        if theirs is None:
            y[:] = np.nan
        elif theirs.shape == y.shape and plot.results.share_draws(
            plot.at, plot.label, other, len(y)
        ):
            y -= theirs
        else:
            y[:] = np.nan
            notes.append("Where the baseline has other users or draws, no user can be compared.")
    name = panel.x or ("distance_m" if np.isfinite(users["x_m"]).all() else "gain_db")
    x = users["gain_db"].astype(float)
    if name == "distance_m" and name in users:  # in a cell-free network, to the master
        x = users[name].astype(float)
    elif name == "distance_m":
        layout, count, radius = _layout(plot)
        centres = np.repeat(radius * layout.stations, count)[: x.shape[1]]
        x = abs(users["x_m"] + 1j * users["y_m"] - centres)
    drops = max(_MOST_DOTS // x.shape[1], 1)
    sp = users["sp"][:drops] > 0
    dots = [
        Series("dots", label, line, x[:drops][chosen], y[:drops][chosen])
        for label, line, chosen in (("TP user", _TP, ~sp), ("SP user", _SP, sp))
        if chosen.any()
    ]
    x_axis = Axis(plot.title_of(name), panel.x_scale == "log")
    y_axis = Axis(plot.value_title, panel.scale == "log")
    zero = 0 if panel.baseline else None
    return Chart(x_axis, y_axis, [*dots, _binned_mean(x, y)], reference_line=zero, notes=notes)


def network_map(plot: Plot) -> Chart:
    """Return the map of the first drop, with its TP and SP users.

    The cells that the partition manages are shaded. Users of the others are always TP.
    """
    details = plot.results.summaries(plot.at)[plot.label].details
    axes = Axis("x (km)"), Axis("y (km)")
    if "offsets" not in details:  # at this point of the grid, the gains come from a table
        return Chart(*axes, shape="map")
    if "serves" in details:
        area_m = float(plot.results.settings(plot.at)[plot.label]["area_m"])
        return cluster_map(details, area_m, _TP, _SP)
    layout, count, radius = _layout(plot)
    centres, corners = (radius / 1000 * each for each in (layout.stations, layout.corners))
    managed = details["mask"].size // count
    patches = [
        Patch(centre + corners, "#E6E6E6" if cell < managed else "#FFFFFF")
        for cell, centre in enumerate(centres)
    ]
    users = np.repeat(centres, count) + details["offsets"] / 1000
    sp = np.zeros(users.size, bool)
    sp[: details["mask"].size] = details["mask"]
    images = (centres[:, None] + radius / 1000 * layout.shifts[1:]).ravel()
    images = images[abs(images[:, None] - centres).min(axis=1) < 1.8 * radius / 1000]
    groups = (
        ("base station", LineStyle("#000000", "^", filled=True), centres),
        ("its image, by wrap-around", LineStyle("#999999", "^"), images),
        ("TP user", _TP, users[~sp]),
        ("SP user", _SP, users[sp]),
    )
    series = [Series("dots", name, line, z.real, z.imag) for name, line, z in groups if len(z)]
    return Chart(*axes, series, "map", patches=patches)


def pilot_map(plot: Plot) -> Chart:
    """Return the map of the first drop's measured users. Those on one pilot have one colour."""
    summary = plot.results.summaries(plot.at)[plot.label]
    users = summary.per_user()
    if "pilot" not in users:
        raise SweepError(
            f"launch {plot.results.stored.id} was stored without the users' pilots: get them with "
            f"`spsweep launch {plot.results.stored.sweep_file}`"
        )
    axes = Axis("x (km)"), Axis("y (km)")
    places = (users["x_m"][0] + 1j * users["y_m"][0]) / 1000
    if not np.isfinite(places).all():  # at this point of the grid, the gains come from a table
        return Chart(*axes, shape="map")
    pilots, sp = users["pilot"][0].astype(int), users["sp"][0] > 0
    if "stations" in summary.details:  # a cell-free network
        centres, patches = summary.details["stations"] / 1000, []
    else:
        layout, count, radius = _layout(plot)
        centres = radius / 1000 * layout.stations[: len(places) // count]
        patches = [Patch(centre + radius / 1000 * layout.corners, "#FFFFFF") for centre in centres]
    station = LineStyle("#000000", "^", filled=True)
    series = [Series("dots", "base station", station, centres.real, centres.imag)]
    for name, marker, kind in (("TP user", "o", ~sp), ("SP user", "s", sp)):
        if kind.any():  # the legend's entry, which the coloured dots then cover
            line = LineStyle("#777777", marker, filled=True)
            series.append(Series("dots", name, line, places[kind].real, places[kind].imag))
        for pilot in np.unique(pilots[kind]):
            line = LineStyle(nth_line_style(pilot).colour, marker, filled=True)
            z = places[kind & (pilots == pilot)]
            series.append(Series("dots", "", line, z.real, z.imag))
    if len(places) > _MOST_NUMBERS:
        notes = ["There are too many users to number, and colours repeat after 11 pilots."]
        return Chart(*axes, series, "map", patches=patches, notes=notes)
    every = np.concatenate([places, *(patch.corners for patch in patches)])
    above = 0.035 * max(np.ptp(every.real), np.ptp(every.imag))
    numbers = [
        Annotation(z.real, z.imag + above, str(p)) for z, p in zip(places, pilots, strict=True)
    ]
    return Chart(*axes, series, "map", patches=patches, annotations=numbers)
