"""Laying a panel out as figures, and saving them as PNG and vector PDF."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spsim.errors import SweepError
from spsim.report import plots, style
from spsim.report.compare import compare
from spsim.report.network_map import network_map
from spsim.report.panels import Panel
from spsim.report.plots import Legend, Plot
from spsim.report.results import Results, select
from spsim.sweep.model import assignments

MOST_PLOTS, _PLOTS_A_FIGURE = 36, 12
_CAPTIONS = {
    "curves": "{0}, with 95% intervals as bands",
    "bars": "{0}, with 95% intervals",
    "heatmap": "{0}",
    "differences": "{0} minus that of {1}, with paired 95% intervals",
    "cdf": "The SINR over users and drops, with 95% intervals as bands",
    "map": "The first drop; managed cells are shaded",
}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes


@contextmanager
def styled() -> Iterator[None]:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    with matplotlib.rc_context(style.RC), warnings.catch_warnings():
        # A glyph that no font has, or a log axis without data, is plain to see in the figure.
        warnings.simplefilter("ignore", UserWarning)
        yield


def _rows(results: Results, panel: Panel) -> pd.DataFrame:
    if panel.kind != "differences":
        return results.rows("sp_share" if panel.kind == "map" else panel.metric, {})
    try:
        rows = compare(results, panel.baseline, panel.metric)
    except SweepError:  # the baseline failed, or lacks the metric
        return results.table[:0]
    return rows.rename(columns={"difference": "value"}).assign(note="")


def plots_of(results: Results, panel: Panel) -> tuple[list[Plot], int]:
    """One for each facet that has results, and how many more were left out."""
    rows, looks = _rows(results, panel), style.looks(results.labels, results.methods)
    rows = rows[rows["method"].isin(panel.methods or results.labels)]
    keys = [*panel.facets, *(["method"] if panel.kind in ("heatmap", "map") else [])]
    found = rows[keys].drop_duplicates().to_dict("records") if keys else [{}] * bool(len(rows))
    chosen = np.linspace(0, len(found) - 1, min(len(found), MOST_PLOTS)).round().astype(int)
    plot = Plot(panel, results, rows, {}, looks)
    shown = [
        replace(plot, at={k: found[i][k] for k in panel.facets}, label=found[i].get("method", ""))
        for i in chosen
    ]
    return shown, len(found) - len(shown)


def draw(shown: list[Plot], new_figure: Callable[..., Figure] = Figure) -> Figure:
    """One column wide for one plot, and a page wide for several."""
    panel, results = shown[0].panel, shown[0].results
    kinds = {"cdf": plots.cdf, "heatmap": plots.heatmap, "map": network_map}
    function = kinds.get(panel.kind, plots.curves if panel.along else plots.bars)
    count = len(shown)
    roomy = function in (plots.bars, plots.heatmap) or count == 4
    columns = min(count, 2 if roomy else 4 if panel.kind == "map" and count > 6 else 3)
    lines, width = -(-count // columns), style.COLUMN_INCHES if count == 1 else style.PAGE_INCHES
    height = 0.8 + 0.2 * len(panel.methods or results.labels) if function is plots.bars else 2.5
    height = width / columns + 0.2 if panel.kind == "map" else height
    figure = new_figure(figsize=(width, height * lines), layout="constrained")
    shared = function is not plots.heatmap
    axes = figure.subplots(
        lines, columns, squeeze=False, sharex=shared, sharey=shared and function is not plots.bars
    ).ravel()
    legend: Legend = {}
    for i, (ax, plot) in enumerate(zip(axes, shown, strict=False)):
        legend |= function(ax, plot)
        rows = select(plot.rows, {"method": plot.label})
        varied = {k: v for k, v in plot.at.items() if len(results.grid[k]) > 1}
        letters = int(15.5 * width / columns)
        title = plots.marked(plot.label, rows, letters), style.literal(assignments(varied), letters)
        ax.set_title("\n".join(filter(None, title)))
        if shared and i % columns:
            ax.set_ylabel("")
        ax.tick_params(labelbottom=True)
    for ax in axes[count:]:
        ax.remove()
    if panel.title:
        figure.suptitle(style.literal(panel.title, int(16 * width)), fontsize=9)
    if legend:
        _add_legend(figure, legend)
    return figure


def _add_legend(figure: Figure, legend: Legend) -> None:
    """Below the axes, where it hides nothing. The figure grows to make room."""
    width, height = figure.get_size_inches()
    longest = max(len(line) for text in legend for line in text.splitlines())
    columns = max(1, min(len(legend), int(width / (0.5 + 0.047 * longest))))
    texts = sorted(legend, key=lambda text: not len(legend[text].get_xdata()))  # methods first
    handles = [legend[text] for text in texts]
    figure.legend(
        handles,
        texts,
        loc="outside lower center",
        ncols=columns,
        columnspacing=1.0,
        labelspacing=0.3,
    )
    lines = sum(text.count("\n") + 1 for text in legend)
    figure.set_size_inches(width, height + 0.1 + 0.15 * -(-lines // columns))


def pictures(results: Results, panels: list[Panel]) -> list[Picture]:
    found: dict[str, Picture] = {}
    with styled():
        for panel in panels:
            shown, left_out = plots_of(results, panel)
            caption = panel.title or _CAPTIONS[panel.kind].format(panel.metric, panel.baseline)
            if left_out:
                caption += f" ({len(shown)} of {len(shown) + left_out} facets; the table has all)"
            for start in range(0, len(shown), _PLOTS_A_FIGURE):
                figure = draw(shown[start : start + _PLOTS_A_FIGURE])
                names = (
                    f"{panel.name}-{n}" if n > 1 else panel.name for n in range(1, len(found) + 2)
                )
                name = next(name for name in names if name not in found)
                png = _saved(figure, "png")
                figure.set_layout_engine("none")  # the layout is found; don't search again
                found[name] = Picture(name, caption, png, _saved(figure, "pdf"))
    return list(found.values())


def _saved(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=300)
    return buffer.getvalue()
