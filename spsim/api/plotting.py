"""This module draws figures for notebooks and scripts."""

import warnings
from typing import TYPE_CHECKING, Any

import pandas as pd

from spsim.engine.plugins.catalogue import COLUMNS
from spsim.errors import SweepError
from spsim.files.nodes import from_python
from spsim.results.report.charts import MOST_PLOTS, figure_specs
from spsim.results.report.panels import read_panels
from spsim.results.report.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(
    table: pd.DataFrame, metric: str | None = None, *, ax: "Axes | None" = None, **panel: Any
) -> "Figure":
    """Draw one metric of a results table. Keywords are a dashboard panel's, such as x or scale."""
    if not isinstance(table, pd.DataFrame) or not len(table) or not {*COLUMNS} <= {*table}:
        raise SweepError(
            "plot needs rows of the table that simulate or launch returns, with all columns"
        )
    return figure_of(Results.of_table(table), metric, ax, panel)


def figure_of(
    results: Results, metric: str | None, ax: "Axes | None", given: dict[str, Any]
) -> "Figure":
    """Draw the dashboard panel whose keys are `given`. The metric defaults to the leading one."""
    from matplotlib import pyplot

    from spsim.results.report.render.figures import draw

    if metric is None and given.get("kind") not in ("map", "grid"):
        metric = [*results.headline_metrics(), results.table["metric"].iloc[0]][0]
        if given.get("kind") in ("cdf", "users"):
            known = results.metrics.get(metric)
            metric = known.quantity if known and known.quantity else "sinr_db"
    given = given | ({"metric": metric} if metric else {})
    (panel,) = read_panels(results, from_python({"panels": [given]}, "plot"))
    if not results.launch and panel.kind not in ("curves", "bars", "heatmap"):
        raise SweepError(f"a table has too little for kind {panel.kind}: use spsim.load().plot")
    if not (found := figure_specs(results, panel, MOST_PLOTS)):
        raise SweepError(f"none of these methods has {panel.metric}: choose others")
    if left_out := found[0].left_out:
        warnings.warn(f"{left_out} facets are left out: plot fewer rows at a time", stacklevel=3)
    return draw(found[0], pyplot.figure, ax)
