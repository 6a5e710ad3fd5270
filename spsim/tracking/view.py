"""Saved chart views, in MLflow's internal format. A browser test holds it to that."""

import json
import time
from collections.abc import Iterator
from typing import Any

from spsim.report.panels import Panel, is_numeric
from spsim.report.results import Results
from spsim.sweep.grid import Grid
from spsim.sweep.model import assignments

CDF_X, CDF_Y = "cdf/sinr_db", "cdf/share"
MOST_CURVES, _MOST_VIEWS = 12, 12


def x_key(grid: Grid) -> str | None:
    """The metric that carries the first axis. One of names is logged as its position."""
    for axis, values in grid.items():
        return axis if is_numeric(values) else f"{axis}_index"
    return None


def _chart(panel: Panel, results: Results) -> dict[str, Any] | None:
    """Runs follow the first axis, so a panel along another one, or a heat map, is drawn so too."""
    key = f"difference/{panel.metric}" if panel.kind == "differences" else panel.metric
    x, x_scale = x_key(results.grid), "linear"
    first = next(iter(results.grid), None)
    if panel.along == first and first:
        x, x_scale = (x if panel.x == first else panel.x), panel.x_scale
    if first and len(results.grid[first]) == 1:
        x = None
    if panel.kind == "map" or (panel.kind == "cdf" and x):
        return None
    if panel.kind == "cdf":
        key, x = CDF_Y, CDF_X
    chart = {"metricKey": key, "selectedMetricKeys": [key], "deleted": False, "isGenerated": False}
    if x is None:
        return chart | {"type": "BAR"}
    return chart | {
        "type": "LINE",
        "lineSmoothness": 0,
        "xAxisScaleType": x_scale,
        "scaleType": panel.scale,
        "range": {},
        "xAxisKey": "metric",
        "selectedXAxisMetricKey": x,
        "yAxisKey": "metric",
        "yAxisExpressions": [],
        "useGlobalXaxisKey": False,
        "useGlobalLineSmoothing": True,
        "displayPoints": panel.kind != "cdf",
    }


def views(launch: str, results: Results, panels: list[Panel]) -> Iterator[tuple[str, str]]:
    """Experiment tags. Where all curves would be too many for one chart, each facet has a view."""
    found = (_chart(panel, results) for panel in panels)
    unique = list({json.dumps(chart): chart for chart in found if chart}.values())[:20]
    placed = {"metricSectionId": "curves", "runsCountToCompare": 100}
    charts = [chart | placed | {"uuid": f"chart{i}"} for i, chart in enumerate(unique)]
    section = {"uuid": "curves", "name": "Curves", "display": True, "isReordered": True}
    section |= {"columns": min(max(len(charts), 1), 2), "cardHeight": 440}
    facets = results.grid.points(1)
    split = len(facets) > 1 and len(facets) * len(results.labels) > MOST_CURVES
    for i, facet in enumerate(facets[:_MOST_VIEWS] if split else [{}]):
        state = {
            "compareRunCharts": charts,
            "compareRunSections": [section],
            "isAccordionReordered": True,
            "runsHiddenMode": "SHOW_ALL",
            "searchFilter": f"tags.launch = '{launch}'" + f" and tags.facet LIKE '%[{i}]%'" * split,
        }
        name = f"{launch} {assignments(facet)}".strip()
        view = {"name": name, "createdAt": int(time.time() * 1000), "state": json.dumps(state)}
        yield f"mlflow.sharedViewState.{launch}" + f"-{i}" * bool(i), json.dumps(view)


def all_facets() -> str:
    """The `facet` tag of the summary run, which belongs in every view."""
    return "".join(f"[{i}]" for i in range(_MOST_VIEWS))
