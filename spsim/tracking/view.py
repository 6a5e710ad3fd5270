"""This module builds saved chart views in MLflow's internal format, which a browser test checks."""

import json
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spsim.results.report.panels import Panel, panels
from spsim.results.report.parameter_words import in_words, with_unit
from spsim.results.report.render.labels import for_text
from spsim.results.report.results import Results
from spsim.tracking.layout import RunLayout

CDF_X, CDF_Y = "cdf/sinr_db", "cdf/share"
_MOST_VIEWS, _MOST_FIGURES = 12, 6
FIGURES = "Figures with 95% intervals"
_MAX_TAG_LENGTH = 5000  # of an experiment's tag, in MLflow 2


def _chart(panel: Panel, results: Results) -> dict[str, Any] | None:
    """Return MLflow's chart for a dashboard panel, or None if MLflow can't draw it.

    Runs follow one axis, so a heat map or a panel along another axis is drawn along it too.
    """
    if panel.kind == "differences" and panel.baseline != results.baseline:
        return None  # only those from the sweep's baseline are logged
    key = f"difference/{panel.metric}" if panel.kind == "differences" else panel.metric
    layout = RunLayout(results.stored)
    x, x_scale, first = layout.x_key, "linear", layout.along
    if panel.along == first and first:
        x, x_scale = (x if panel.x == first else panel.x), panel.x_scale
    if first and len(results.grid[first]) == 1:
        x = None
    if panel.kind in ("map", "users", "grid") or (panel.kind == "cdf" and (x or key != "sinr_db")):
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
    """Return the report's PNG files that exist so far, in the order of their panels."""
    assert results.launch is not None
    folder = results.launch.folder / "report" / "figures"
    seen, paths = Counter[str](), []
    for name in (panel.name for panel in panels(results)):
        seen[name] += 1
        paths.append(folder / (f"{name}-{seen[name]}.png" if seen[name] > 1 else f"{name}.png"))
    return [path for path in paths if path.exists()][:_MOST_FIGURES]


def _heading(panel: Panel, results: Results) -> str:
    title = for_text(results.metrics[panel.metric].title)
    if panel.kind == "cdf":
        return f"{title}, CDF"
    if panel.kind == "differences":
        title += f", minus that of {for_text(panel.baseline or '')}"
    along = RunLayout(results.stored).along
    first, *paired = results.grid.dimension(along) if along else ("",)
    if paired:
        title += f"; {with_unit(first)} paired with {', '.join(map(with_unit, paired))}"
    return title


def _section(key: str, name: str, columns: int, height: int, *, display: bool) -> dict[str, Any]:
    sizes = {"columns": columns, "cardHeight": height}
    return {"uuid": key, "name": name, "display": display, "isReordered": True, **sizes}


def _view(
    key: str, title: str, charts: list[dict[str, Any]], state: dict[str, Any]
) -> tuple[str, str]:
    """Return a view as an experiment's tag, with as many of the charts as fit."""
    plain = {"runsCountToCompare": 100, "deleted": False, "isGenerated": False}
    charts = [chart | plain | {"uuid": f"chart{i}"} for i, chart in enumerate(charts)]
    state = state | {"isAccordionReordered": True, "runsHiddenMode": "SHOW_ALL"}
    state |= {"viewMaximized": True, "compareRunCharts": charts}
    view = {"name": title[:200], "createdAt": int(time.time() * 1000)}
    while True:
        view["state"] = json.dumps(state)
        if len(text := json.dumps(view)) <= _MAX_TAG_LENGTH or not charts:
            return f"mlflow.sharedViewState.{key}", text
        charts.pop()


def _curves_view(
    key: str, title: str, run_filter: str, results: Results, images: list[Path]
) -> tuple[str, str]:
    """Return a view of curves. MLflow can't draw intervals, so the report's `images` come first.

    They are folded away where the first panel is one of curves, which then fills the screen.
    """
    shown = panels(results)
    drawn = [(panel, chart) for panel in shown if (chart := _chart(panel, results))]
    unique = {json.dumps(chart): chart for _, chart in drawn}.values()
    charts = [chart | {"metricSectionId": "curves"} for chart in unique]
    heading = f"{_heading(drawn[0][0], results)}: {title}" if drawn else title
    sections = [_section("curves", heading[:200], 1, 440, display=True)]
    if images:
        folded = bool(drawn) and drawn[0][0] is shown[0] and shown[0].kind != "winners"
        sections.insert(0, _section("figures", FIGURES, 2, 540, display=not folded))
        image = {"type": "IMAGE", "step": 0, "showRunParams": False, "metricSectionId": "figures"}
        charts[:0] = [image | {"imageKeys": [path.stem]} for path in images]
    state: dict[str, Any] = {"compareRunSections": sections, "searchFilter": run_filter}
    if drawn and drawn[0][1]["type"] == "BAR":  # bars follow their runs, so this ranks them
        panel, chart = drawn[0]
        rising = results.metrics[panel.metric].better < 0
        state |= {"orderByKey": f"metrics.`{chart['metricKey']}`", "orderByAsc": rising}
    return _view(key, title, charts, state)


def views(
    results: Results, key: str, title: str, run_filter: str, *, split: bool | None = None
) -> Iterator[tuple[str, str]]:
    """Yield the views of the runs that `run_filter` finds. Links open the one named `key`.

    With `split`, each group of facets has a view. By default that is so if there are too many for
    one chart. The summary run has a view of its own, because MLflow puts every run of a view in
    the legend of every chart, and a saved view can't hide one.
    """
    layout = RunLayout(results.stored)
    facets, tag = layout.groups.points(), "group" if layout.compared else "facet"
    if split is None:
        split = not layout.shares_a_chart
    split &= len(facets) > 1
    summary = {"searchFilter": f"{run_filter} and tags.kind = 'summary'"}
    yield _view(f"{key}-summary", f"Summary of {title}", [], summary)
    for i, facet in enumerate(facets[:_MOST_VIEWS] if split else [{}]):
        curves = f"tags.{tag} = '[{i}]'" if split else "tags.kind = 'curve'"
        name = f"{in_words(facet)}: {title}" if facet else title
        own_key, images = (key, figures(results)) if i == 0 else (f"{key}-{i}", [])
        yield _curves_view(own_key, name, f"{run_filter} and {curves}", results, images)
