"""The first drop of a hybrid system: hexagons, base stations, and who is TP or SP."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from spsim.network.cells import base_stations
from spsim.report.plots import Legend, Plot

_CORNERS = np.exp(1j * np.radians(np.arange(0, 360, 60)))


def network_map(ax: Axes, plot: Plot) -> Legend:
    """Managed cells are shaded. Users of the others are always TP."""
    details = plot.results.summaries(plot.at)[plot.label].details
    if "offsets" not in details:
        ax.text(0.5, 0.5, "A gain table has no positions", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return {}
    s = plot.results.settings(plot.at)[plot.label]
    radius = float(s["cell_radius_m"]) / 1000
    centres = base_stations(int(s["cells"]), radius)
    for cell, centre in enumerate(centres):
        corners = centre + radius * _CORNERS
        shade = "0.93" if cell < int(s["managed_cells"]) else "white"
        outline = np.column_stack([corners.real, corners.imag])
        ax.add_patch(Polygon(outline, facecolor=shade, edgecolor="0.6", linewidth=0.5))
    users = np.repeat(centres, int(s["users"])) + details["offsets"] / 1000
    sp = np.zeros(users.size, bool)
    sp[: details["mask"].size] = details["mask"]
    legend = {}
    for name, places, marker, colour, face in (
        ("base station", centres, "^", "black", "black"),
        ("TP user", users[~sp], "o", "#0072B2", "white"),
        ("SP user", users[sp], "s", "#D55E00", "#D55E00"),
    ):
        (legend[name],) = ax.plot(
            places.real, places.imag, marker, color=colour, markerfacecolor=face, markersize=2.5
        )
    ax.set(aspect="equal", xlabel="x (km)", ylabel="y (km)")
    ax.grid(False)
    return legend
