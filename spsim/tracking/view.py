"""Saved chart views, in MLflow's internal format. A browser test holds it to that."""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spsim.report.panels import Panel, is_numeric, panels
from spsim.report.results import Results
from spsim.sweep.grid import Grid
from spsim.sweep.model import assignments

CDF_X, CDF_Y = "cdf/sinr_db", "cdf/share"
MOST_CURVES, _MOST_VIEWS, _MOST_FIGURES = 12, 12, 6
FIGURES = "Figures with 95% intervals"
_MOST_LETTERS = 5000  # of an experiment's tag, in MLflow 2


def x_key(grid: Grid) -> str | None:
    """The metric that carries the first axis. One of names is logged as its position."""
    for axis, values in grid.items():
        return axis if is_numeric(values) else f"{axis}_index"
    return None


def _chart(panel: Panel, results: Results) -> dict[str, Any] | None:
    """Runs follow the first axis, so a panel along another one, or a heat map, is drawn so too."""
    if panel.kind == "differences" and panel.baseline != results.baseline:
        return None  # only those from the sweep's baseline are logged
    key = f"difference/{panel.metric}" if panel.kind == "differences" else panel.metric
    x, x_scale = x_key(results.grid), "linear"
    first = next(iter(results.grid), None)
    if panel.along == first and first:
        x, x_scale = (x if panel.x == first else panel.x), panel.x_scale
    if first and len(results.grid[first]) == 1:
        x = None
    if panel.kind in ("map", "users") or (panel.kind == "cdf" and (x or key != "sinr_db")):
        return None
    if panel.kind == "cdf":
        key, x = CDF_Y, CDF_X
    chart = {"metricKey": key, "selectedMetricKeys": [key]}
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


def figures(results: Results) -> list[Path]:
    """The report's figures in the order of their panels, as far as they are drawn yet."""
    assert results.launch is not None
    folder = results.launch.folder / "report" / "figures"
    names = [panel.name for panel in panels(results)]
    counts = (names[: i + 1].count(name) for i, name in enumerate(names))
    paths = (
        folder / (name + f"-{n}" * (n > 1) + ".png") for name, n in zip(names, counts, strict=True)
    )
    return [path for path in paths if path.exists()][:_MOST_FIGURES]


def _heading(panel: Panel, results: Results) -> str:
    title = results.metrics[panel.metric].title
    if panel.kind == "differences":
        return f"{title}, minus that of {panel.baseline}"
    return title + ", CDF" * (panel.kind == "cdf")


def _section(key: str, name: str, columns: int, height: int, *, display: bool) -> dict[str, Any]:
    sizes = {"columns": columns, "cardHeight": height}
    return {"uuid": key, "name": name, "display": display, "isReordered": True, **sizes}


def _view(key: str, title: str, which: str, results: Results) -> tuple[str, str]:
    """`which` filters the runs. MLflow can't draw intervals, so the report's figures come first.

    They are folded away where the first panel is one of curves, which then fills the screen.
    """
    shown = panels(results)
    drawn = [(panel, chart) for panel in shown if (chart := _chart(panel, results))]
    unique = {json.dumps(chart): chart for _, chart in drawn}.values()
    charts = [chart | {"metricSectionId": "curves"} for chart in unique]
    heading = f"{_heading(drawn[0][0], results)}: {title}" if drawn else title
    sections = [_section("curves", heading[:200], 1, 440, display=True)]
    if keys := [path.stem for path in figures(results)]:
        folded = bool(drawn) and drawn[0][0] is shown[0] and shown[0].kind != "winners"
        sections.insert(0, _section("figures", FIGURES, 2, 540, display=not folded))
        image = {"type": "IMAGE", "step": 0, "showRunParams": False, "metricSectionId": "figures"}
        charts[:0] = [image | {"imageKeys": [key]} for key in keys]
    plain = {"runsCountToCompare": 100, "deleted": False, "isGenerated": False}
    charts = [chart | plain | {"uuid": f"chart{i}"} for i, chart in enumerate(charts)]
    state: dict[str, Any] = {
        "compareRunCharts": charts,
        "compareRunSections": sections,
        "isAccordionReordered": True,
        "runsHiddenMode": "SHOW_ALL",
        "viewMaximized": True,
        "searchFilter": which,
    }
    if drawn and drawn[0][1]["type"] == "BAR":  # bars follow their runs, so this ranks them
        panel, chart = drawn[0]
        rising = results.metrics[panel.metric].better < 0
        state |= {"orderByKey": f"metrics.`{chart['metricKey']}`", "orderByAsc": rising}
    while True:
        view = {
            "name": title[:200],
            "createdAt": int(time.time() * 1000),
            "state": json.dumps(state),
        }
        if len(text := json.dumps(view)) <= _MOST_LETTERS or not charts:
            return f"mlflow.sharedViewState.{key}", text
        charts.pop()


def views(
    results: Results, key: str, title: str, which: str, *, split: bool = True
) -> Iterator[tuple[str, str]]:
    """Experiment tags. Where all curves would be too many for one chart, each facet has a view."""
    facets = results.grid.points(1)
    split &= len(facets) > 1 and len(facets) * len(results.labels) > MOST_CURVES
    for i, facet in enumerate(facets[:_MOST_VIEWS] if split else [{}]):
        runs = which + f" and tags.facet LIKE '%[{i}]%'" * split
        yield _view(key + f"-{i}" * bool(i), f"{title} {assignments(facet)}".strip(), runs, results)


def all_facets() -> str:
    """The `facet` tag of the summary run, which belongs in every view."""
    return "".join(f"[{i}]" for i in range(_MOST_VIEWS))
