"""Draws Matplotlib figures that pass IEEE's checks of fonts, however they are saved."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import matplotlib
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

from spsim.errors import SweepError
from spsim.results.report.charts.model import FigureSpec
from spsim.results.report.render.axes import draw_chart
from spsim.results.report.render.characters import FONT_FAMILIES
from spsim.results.report.render.labels import for_matplotlib, warn_if_not_shown
from spsim.results.report.render.legend import add_legend

# IEEE refuses Type 3 fonts, and fonts that are not embedded.
_FONTS: dict[Any, Any] = {
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "pdf.use14corefonts": False,
    "ps.useafm": False,
}
_RC_PARAMS: dict[Any, Any] = {
    "font.family": list(FONT_FAMILIES),
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.labelsize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "text.usetex": False,
    "text.parse_math": True,
    "savefig.bbox": None,
    "svg.hashsalt": "spsweep",
}


@contextmanager
def _styled(settings: dict[Any, Any]) -> Iterator[None]:
    fonts = logging.getLogger("fontTools")
    level = fonts.level
    fonts.setLevel(logging.ERROR)
    try:
        with matplotlib.rc_context(settings), warnings.catch_warnings():
            # `draw` names the glyphs that no font has, and a log axis without data is plain to see.
            warnings.simplefilter("ignore", UserWarning)
            yield
    finally:
        fonts.setLevel(level)


def _savefig(figure: Figure, fname: Any, **options: Any) -> None:
    """Stand in for `figure.savefig`, since Matplotlib picks the type of font as it saves."""
    with _styled(_FONTS):
        if isinstance(fname, PdfPages):  # it writes its fonts later, so use none
            figure.draw_without_rendering()
            for text in figure.findobj(Text):
                text.set_path_effects(text.get_path_effects() or [patheffects.Normal()])
        type(figure).savefig(figure, fname, **options)


def draw(
    spec: FigureSpec, new_figure: Callable[..., Figure] = Figure, ax: Axes | None = None
) -> Figure:
    """Draw a figure at its printed size, or on the user's `ax`, and return it."""
    if ax and spec.charts[1:]:
        raise SweepError(
            f"this panel has {len(spec.charts)} plots, and ax holds one: select rows of the "
            "table, or give facets=[] to lay curves over each other"
        )
    warn_if_not_shown(spec.texts, "drawn")
    with _styled(_RC_PARAMS):
        figure, axes = (ax.get_figure(root=True), [ax]) if ax else _new(spec, new_figure)
        assert figure is not None
        for i, (each, chart) in enumerate(zip(axes, spec.charts, strict=True)):
            draw_chart(each, chart, spec.letters)
            each.tick_params(labelbottom=True)
            if i % spec.columns and chart.shape != "bars":
                each.set_ylabel("")
        title = for_matplotlib(spec.title, int(16 * spec.inches))
        if title and axes[1:]:
            figure.suptitle(title, fontsize=9)
        elif title:
            axes[0].set_title("\n".join(filter(None, [title, axes[0].get_title()])), size=9)
        add_legend(figure, axes, spec, own=ax is None)
    vars(figure)["savefig"] = partial(_savefig, figure)
    return figure


def _new(spec: FigureSpec, new_figure: Callable[..., Figure]) -> tuple[Figure, list[Axes]]:
    height = (spec.plot_height + 0.13 * spec.extra_lines) * spec.rows
    figure = new_figure(figsize=(spec.inches, height), layout="constrained")
    shared = spec.charts[0].shape != "bars"
    axes = figure.subplots(spec.rows, spec.columns, squeeze=False, sharex=True, sharey=shared)
    for spare in axes.ravel()[len(spec.charts) :]:
        spare.remove()
    return figure, list(axes.ravel()[: len(spec.charts)])


def saved(spec: FigureSpec, formats: tuple[str, ...]) -> dict[str, bytes]:
    """Draw a figure, and return its file content in each of the formats."""
    figure, found = draw(spec), {}
    for kind in formats:
        with _styled(_RC_PARAMS):
            figure.savefig(buffer := io.BytesIO(), format=kind, dpi=300)
        figure.set_layout_engine("none")  # the layout is found; don't search again
        found[kind] = buffer.getvalue()
    return found
