"""Dashboard files: which panels to draw. `spsim.report` draws them."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from spsim.reading.bundled import locate
from spsim.reading.kinds import Choice, Kind, Text
from spsim.reading.nodes import Node, Problems, read_file, scalar
from spsim.settings import HINTS
from spsim.stats.metrics import METRICS

KINDS = ("curves", "cdf", "heatmap", "bars", "differences", "map")
_SCALE = Choice(("linear", "log"))
_METRIC = Choice(tuple(METRICS))
_KEYS = (
    "kind",
    "metric",
    "title",
    "x",
    "y",
    "scale",
    "x_scale",
    "facets",
    "theory",
    "baseline",
    "methods",
)
_NEEDS = {"cdf": "sinr_db", "map": "sp_share"}

Panel = dict[str, Any]


def read_dashboard(
    node: Node,
    folder: Path,
    problems: Problems,
    *,
    grid: Mapping[str, Sequence[object]],
    labels: Sequence[str],
    baseline: str | None,
    metrics: Collection[str],
) -> dict[str, Any] | None:
    """`node` names a dashboard, or is one. Its panels must fit the sweep described by the rest."""
    if not isinstance(node.value, dict):
        name, node = node, Node(None, "")
        with problems.at(name, "dashboard"):
            node = read_file(locate("dashboards", scalar(name), folder), problems)
        if not node.file:
            return None
    panels = problems.entries(node, "a dashboard", ("panels",)).get("panels", node)
    if not isinstance(panels.value, list) or not 0 < len(panels.value) <= 100:
        problems.add(panels, "panels", "give a list of 1 to 100 panels, as in [{metric: ber}]")
        return None
    kinds: dict[str, Kind] = {
        "kind": Choice(KINDS),
        "metric": _METRIC,
        "title": Text(200),
        "x": Choice((*grid, *METRICS)),
        "y": Choice(tuple(grid)),
        "scale": _SCALE,
        "x_scale": _SCALE,
        "theory": Choice(("theory_sinr_db", "limit_sinr_db", "none")),
        "baseline": Choice(tuple(labels)),
    }
    found = []
    for item in panels.value:
        before = len(problems.found)
        entries = problems.entries(item, "a panel", _KEYS, HINTS)
        panel = _read_panel(entries, kinds, grid, problems)
        if len(problems.found) == before:
            with problems.at(item, "panels"):
                _check_panel(panel, grid, baseline, metrics)
        found.append(panel)
    return {"panels": found}


def _read_panel(
    entries: dict[str, Node], kinds: dict[str, Kind], grid: Collection[str], problems: Problems
) -> Panel:
    panel: Panel = {}
    for key, node in entries.items():
        with problems.at(node, key):
            if key in ("facets", "y") and not grid:
                raise ValueError("the sweep has no grid: remove this key")
            if key in ("facets", "methods"):
                items = node.value if isinstance(node.value, list) else [node]
                kind = kinds["y" if key == "facets" else "baseline"]
                panel[key] = list(dict.fromkeys(kind.read(scalar(item)) for item in items))
            else:
                panel[key] = kinds[key].read(scalar(node))
    return panel


def _check_panel(
    panel: Panel, grid: Collection[str], baseline: str | None, metrics: Collection[str]
) -> None:
    kind = panel.get("kind", "curves")
    metric = _NEEDS.get(kind) or panel.get("metric")
    if metric is None:
        raise ValueError("this panel needs a metric, as in metric: sinr_db")
    for name in (metric, panel.get("x")):
        if name in METRICS and name not in metrics:
            raise ValueError(
                f"this {kind} panel needs {name}, which no method of the sweep has: remove the "
                "panel, or see docs/metrics.md for what the metric needs"
            )
    axes = [panel[key] for key in ("x", "y") if key in panel] + panel.get("facets", [])
    if len(set(axes)) < len(axes):
        raise ValueError("x, y and the facets must be different axes")
    free = len(grid) - len(panel.get("facets", []))
    if kind == "heatmap" and (free < 2 or panel.get("x") in METRICS):
        raise ValueError("a heat map needs two grid axes that are not facets: use kind: curves")
    if kind == "differences" and not panel.get("baseline", baseline):
        raise ValueError("differences need a baseline, in the panel or in the sweep")
