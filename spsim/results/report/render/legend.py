"""Places the legend of a Matplotlib figure so that it covers no data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from spsim.results.report.charts.model import FigureSpec
from spsim.sweep.dashboard.keys import CORNERS

_LINE, _HANDLE, _LETTER = 0.15, 0.42, 0.052  # inches
_SPACING: dict[str, Any] = {"columnspacing": 1.0, "labelspacing": 0.3, "handletextpad": 0.5}


def add_legend(figure: Figure, axes: list[Axes], spec: FigureSpec, *, own: bool) -> None:
    """Add one legend for all plots. If the figure is our `own`, it grows to make room.

    With a single plot, the legend belongs to its axes, so that the user's `ax.legend()` replaces
    it.
    """
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if not entries or spec.legend == "none" or spec.charts[0].shape == "bars":
        return
    ax, place, both = axes[0], spec.legend, (list(entries.values()), list(entries))
    if place in CORNERS or not own:
        inside: Any = place if place in CORNERS else "best"
        legend = ax.legend(*both, loc=inside, **_SPACING)
        if not spec.charts[0].y.fixed:
            _make_room(figure, ax, legend)
        return
    width, height = figure.get_size_inches()
    longest = max(len(line) for label in entries for line in label.split("\n"))
    fitting = int(width / (_HANDLE + _LETTER * longest))
    columns = 1 if place == "right" else max(min(len(entries), fitting), 1)
    lines = -(-sum(label.count("\n") + 1 for label in entries) // columns)
    needed = 0.1 + _LINE * lines
    figure.set_figheight(max(height, needed + 0.4) if place == "right" else height + needed)
    if axes[1:]:
        side = {"below": "lower center", "above": "upper center", "right": "right upper"}[place]
        outside: Any = f"outside {side}"
        figure.legend(*both, loc=outside, ncols=columns, **_SPACING)
    elif place == "right":
        ax.legend(*both, loc="upper left", bbox_to_anchor=(1, 1), borderpad=0, **_SPACING)
    else:
        above = place == "above"
        title_height = 0.2 if ax.get_title() else 0.0
        gap = title_height if above else -0.08 - _depth_of_labels(figure, ax)
        beside = ax.transAxes + ScaledTranslation(0, gap, figure.dpi_scale_trans)
        ax.legend(
            *both,
            loc="lower center" if above else "upper center",
            bbox_to_anchor=(0.5, float(above)),
            bbox_transform=blended_transform_factory(figure.transFigure, beside),
            ncols=columns,
            borderpad=0,
            **_SPACING,
        )


def _depth_of_labels(figure: Figure, ax: Axes) -> float:
    """Return how far the x axis's ticks and title reach below the plot, in inches."""
    box = ax.xaxis.get_tightbbox()
    return (ax.bbox.y0 - box.y0) / figure.dpi if box else 0.0


def _make_room(figure: Figure, ax: Axes, legend: Legend) -> None:
    """Stretch the y axis towards the legend, until no curve passes under it."""
    for _ in range(12):
        figure.draw_without_rendering()
        box = legend.get_window_extent()
        paths = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
        if not any(len(path) and path.intersects_bbox(box, filled=False) for path in paths):
            return
        on_top = box.y0 + box.y1 > ax.bbox.y0 + ax.bbox.y1
        ends = np.array([(0, 0), (0, 1.12)] if on_top else [(0, -0.12), (0, 1)])
        ax.set_ylim(*(ax.transAxes - ax.transData).transform(ends)[:, 1])
