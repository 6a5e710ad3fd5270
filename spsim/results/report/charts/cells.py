"""Builds the charts over two grid axes: a heat map of one method, and a map of who wins."""

import numpy as np

from spsim.files.kinds import show
from spsim.results.report.charts.model import CELL_CORNERS, Annotation, Axis, Chart, HeatMap, Patch
from spsim.results.report.charts.plot import Plot
from spsim.results.report.parameter_words import unit_of
from spsim.results.report.ranking import rank_methods, scheme_of
from spsim.results.report.results import select
from spsim.results.report.style import mixed
from spsim.sweep.grid import is_numeric


def _axis(plot: Plot, name: str, side: str) -> tuple[list[int], Axis]:
    """Return the axis's steps in the order of the cells, and the axis."""
    values = plot.results.grid[name]
    order = list(range(len(values)))
    if is_numeric(values):
        order.sort(key=lambda step: float(values[step]))
    ticks = range(0, len(values), -(-len(values) // 7))
    title, texts = plot.steps(name, side)
    names = [texts[order[tick]] for tick in ticks]
    return order, Axis(title, False, (-0.5, len(values) - 0.5), True, ticks, names)


def heatmap(plot: Plot) -> Chart:
    """Return one method's heat map. All plots of a panel share their colour scale."""
    x, y, log = str(plot.panel.x), str(plot.panel.y), plot.panel.scale == "log"
    (xs, x_axis), (ys, y_axis) = _axis(plot, x, "x"), _axis(plot, y, "y")
    rows = select(plot.rows, {**plot.at, "method": plot.label})
    values, texts = np.full((len(ys), len(xs)), np.nan), []
    steps = plot.step_numbers(x, rows), plot.step_numbers(y, rows)
    for value, error_free, a, b in zip(rows["value"], plot.error_free(rows), *steps, strict=True):
        i, j = ys.index(b), xs.index(a)
        if error_free or np.isinf(value):
            text = "no\nerrors" if error_free and len(xs) < 7 else show(value)
            texts.append(Annotation(j, i, text))
        else:
            values[i, j] = value
    every = plot.rows["value"][~plot.error_free(plot.rows)]
    finite = [v for v in every if np.isfinite(v) and (v > 0 or not log)] or [1.0]
    scale = Axis(plot.value_title, log, (min(finite), max(finite)))
    return Chart(x_axis, y_axis, shape="cells", annotations=texts, cells=HeatMap(values, scale))


def winners(plot: Plot) -> Chart:
    """Return a map of the best scheme and its lead. A lead within its paired interval is a tie."""
    x, y, results = str(plot.panel.x), str(plot.panel.y), plot.results
    (xs, x_axis), (ys, y_axis) = _axis(plot, x, "x"), _axis(plot, y, "y")
    patches, texts, title = [], [], ""
    points = select(plot.rows, plot.at)[list(results.grid)].drop_duplicates()
    steps = plot.step_numbers(x, points), plot.step_numbers(y, points)
    for at, a, b in zip(points.to_dict("records"), *steps, strict=True):
        found = rank_methods(results, at, plot.panel.metric, plot.panel.methods, by_scheme=True)
        if found is None:
            continue
        centre = complex(xs.index(a), ys.index(b))
        schemes = [scheme_of(results, label) for label in (found.winner, found.second) if label]
        schemes = [results.legend_names.get(each, each) for each in schemes]
        if found.is_tie:
            patches.append(Patch(centre + CELL_CORNERS, "#FFFFFF", "tie"))
            text = " =\n".join(sorted(schemes, reverse=True))
        else:
            colour = mixed(plot.line_styles[found.winner].colour, "#FFFFFF", 0.55)
            patches.append(Patch(centre + CELL_CORNERS, colour, results.legend_names[found.winner]))
            text = f"{schemes[0]}\n{found.margin or 'alone'}"
            if found.lead and found.margin == found.gap:
                unit = unit_of(plot.value_title)
                title = f"leads without % are in {unit}" if unit else "leads are differences"
        texts.append(Annotation(centre.real, centre.imag, text))
    patches.sort(key=lambda patch: [*results.legend_names.values(), "tie"].index(patch.label))
    return Chart(x_axis, y_axis, shape="cells", patches=patches, annotations=texts, title=title)
