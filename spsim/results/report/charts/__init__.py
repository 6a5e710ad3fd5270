"""Works out what a panel's figures show. `spsim.results.report.render` draws them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spsim.results.report.charts import cells, curves, slot, users
from spsim.results.report.charts.model import Axis, Chart, FigureSpec
from spsim.results.report.charts.plot import Plot, panel_results, panel_rows
from spsim.results.report.compare import kind_of_interval
from spsim.results.report.panels import Panel
from spsim.results.report.parameter_words import axis_title, in_words
from spsim.results.report.results import Results
from spsim.results.report.style import COLUMN_INCHES, PAGE_INCHES

MOST_PLOTS, _PER_FIGURE = 36, 12
_BANDS = "with 95% intervals as bands"
_KINDS: dict[str, tuple[Callable[[Plot], Chart], str]] = {
    "curves": (curves.curves, f"{{metric}}, {_BANDS}"),
    "bars": (curves.bars, "{metric}, with 95% intervals"),
    "differences": (
        curves.differences,
        "{metric} minus that of {baseline}, {pairing}, 95% intervals",
    ),
    "cdf": (curves.cdf, f"{{metric}} over users and drops, {_BANDS}"),
    "heatmap": (cells.heatmap, "{metric}"),
    "winners": (cells.winners, "{metric}: the best scheme, and its lead over the next"),
    "users": (users.scatter, f"{{metric}} of each user, and the mean {_BANDS}"),
    "map": (users.network_map, "The first drop; any managed cells are shaded"),
    "grid": (slot.slot_map, "{metric} on each resource element, in the first cell and drop"),
}


def figure_specs(results: Results, panel: Panel, per_figure: int = _PER_FIGURE) -> list[FigureSpec]:
    """Return a panel's figures, each with up to `per_figure` plots.

    There is a plot for each facet that has results. Heat maps, maps and scatter plots get one for
    each method too.
    """
    results = panel_results(results, panel)
    rows, (build, caption) = panel_rows(results, panel), _KINDS[panel.kind]
    if (panel.kind, panel.metric) == ("map", "pilot"):
        build, caption = users.pilot_map, "The pilots of the measured users in the first drop"
    if not len(rows):
        return []
    keys = [
        *panel.facets,
        *(["method"] if panel.kind in ("heatmap", "map", "users", "grid") else []),
    ]
    found = rows[keys].drop_duplicates().to_dict("records") if keys else [{}]
    found.sort(key=lambda at: [results.grid[axis].index(at[axis]) for axis in panel.facets])
    charts = []
    for i in np.linspace(0, len(found) - 1, min(len(found), MOST_PLOTS)).round().astype(int):
        at = {axis: found[i][axis] for axis in panel.facets}
        plot = Plot(panel, results, rows, at, found[i].get("method", ""))
        varied = {axis: value for axis, value in at.items() if len(set(results.grid[axis])) > 1}
        chart = build(plot)
        lines = results.legend_names.get(plot.label), in_words(varied), chart.title
        title = "\n".join(filter(None, lines))
        x, y = (_as_given(panel, *pair) for pair in (("x", chart.x), ("y", chart.y)))
        charts.append(replace(chart, title=title, x=x, y=y))
    title = panel.given.get("title", "")
    metric = axis_title(panel.metric, results.metrics)
    caption = title or caption.format(
        metric=metric,
        baseline=panel.baseline and results.baseline_words(panel.baseline),
        pairing=kind_of_interval(rows.get("paired", ())),
    )
    if left_out := len(found) - len(charts):
        caption += f" ({len(charts)} of {len(found)} facets; the table has all)"
    if notes := dict.fromkeys(note for chart in charts for note in chart.notes):
        caption += ". " + " ".join(notes)
    wide = panel.given.get("width", 2 if len(charts) > 1 else 1) == 2
    width, legend = PAGE_INCHES if wide else COLUMN_INCHES, panel.given.get("legend", "below")
    return [
        FigureSpec(panel.name, title, caption, charts[i : i + per_figure], width, legend, left_out)
        for i in range(0, len(charts), per_figure)
    ]


def _as_given(panel: Panel, name: str, axis: Axis) -> Axis:
    axis = replace(axis, title=panel.given.get(f"{name}_label", axis.title))
    if limits := panel.given.get(f"{name}_limits"):
        axis = replace(axis, limits=tuple(limits), fixed=True)
    if ticks := panel.given.get(f"{name}_ticks"):
        axis = axis.with_ticks(ticks)
    return axis


def all_figure_specs(results: Results, panels: list[Panel]) -> list[FigureSpec]:
    """Return the figures of all panels, each under a file name of its own."""
    found: dict[str, FigureSpec] = {}
    for spec in (each for panel in panels for each in figure_specs(results, panel)):
        names = (f"{spec.name}-{n}" if n > 1 else spec.name for n in range(1, len(found) + 2))
        name = next(name for name in names if name not in found)
        found[name] = replace(spec, name=name)
    return list(found.values())
