"""Reads and checks a dashboard. A key that its panel would ignore is refused."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spsim.engine.stats.metrics import METRICS, built_in
from spsim.engine.stats.quantities import QUANTITIES
from spsim.files.bundled import locate
from spsim.files.grid_axes import read_axis
from spsim.files.kinds import FLAG, Choice, Kind, Number, Text
from spsim.files.nodes import Node, Problems, scalar
from spsim.files.yaml_reader import read_file
from spsim.model.settings import HINTS
from spsim.sweep.baseline import baseline_step, read_baseline
from spsim.sweep.dashboard.keys import KEYS, KEYS_OF, LEGEND, STYLE, USER_AXIS, WIDTH
from spsim.sweep.grid import Grid
from spsim.sweep.metric_names import MetricName

PanelKeys = dict[str, Any]
Dashboard = dict[str, Any]

_SCALE, _TEXT = Choice(("linear", "log")), Text(200)
_IMPLIED = {"cdf": "sinr_db", "map": "sp_share", "grid": "nmse_db"}
_STYLES = "write styles: {LABEL: {color: red, marker: square, dash: dotted}}"
_HINTS = HINTS | dict.fromkeys((*STYLE, "colors", "colours", "markers", "linestyle"), _STYLES)
_HINTS |= {f"{axis}lim": f"write {axis}_limits: [LOW, HIGH]" for axis in "xy"}


@dataclass(frozen=True, kw_only=True)
class PanelContext:
    """This is what panels are checked against: the axes, methods and metrics of a sweep."""

    grid: Grid
    labels: Sequence[str]
    baseline: str | None
    metrics: Collection[str]
    own_metrics: Collection[str] = ()  # the plug-ins'
    positions: bool = True  # a gain table has none
    slots: bool = True  # whether there is an OFDM grid


def read_dashboard(
    node: Node, folder: Path, problems: Problems, context: PanelContext
) -> Dashboard | None:
    """Return the dashboard that `node` holds or names, or None if it lists no panels."""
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
    found = []
    for item in panels.value:
        before = len(problems.found)
        found.append(_read_panel(item, context, problems))
        if len(problems.found) == before:
            with problems.at(item, "panels"):
                _check_metrics(found[-1], context)
                _check_axes(found[-1], context)
    return {"panels": found}


def metrics_in(dashboard: Dashboard | None) -> set[str]:
    """Return the names that a dashboard's panels give as their metric or their x."""
    panels = dashboard["panels"] if dashboard else []
    return {panel[key] for panel in panels for key in ("metric", "x") if key in panel}


def _read_panel(item: Node, context: PanelContext, problems: Problems) -> PanelKeys:
    entries = problems.entries(item, "a panel", KEYS, _HINTS, "docs/results.md")
    panel: PanelKeys = {}
    for key, node in sorted(entries.items(), key=lambda entry: entry[0] != "kind"):
        with problems.at(node, key):
            kind = panel.get("kind", "curves")
            if key not in KEYS_OF[kind]:
                others = ", ".join(name for name, keys in KEYS_OF.items() if key in keys)
                raise ValueError(f"a {kind} panel has no use for this key, which is for {others}")
            panel[key] = _read_key(key, node, kind, context, problems)
    return panel


def _read_key(key: str, node: Node, kind: str, context: PanelContext, problems: Problems) -> Any:
    metrics, labels = tuple(dict.fromkeys([*METRICS, *context.metrics])), tuple(context.labels)
    items = node.as_list()
    if key in ("facets", "y") and items and not context.grid:
        raise ValueError("the sweep has no grid: remove this key")
    if key in ("facets", "methods"):
        names = Choice(tuple(context.grid) if key == "facets" else labels)
        return list(dict.fromkeys(names.read(scalar(each)) for each in items))
    if key.endswith("_ticks"):
        return list(read_axis(key, Number(), node, problems))
    if key.endswith("_limits"):
        ends = [Number().read(scalar(each)) for each in items]
        if len(set(ends)) != 2 or len(ends) != 2:
            raise ValueError("give two different numbers, as in [0, 10]")
        return ends
    if key == "styles":
        styles = problems.entries(node, "'styles'", labels)
        return {label: _read_style(each, problems) for label, each in styles.items()}
    if key == "baseline":
        return read_baseline(scalar(node), labels, context.grid)
    if key == "metric":
        return MetricName((*metrics, *(["pilot"] if kind == "map" else []))).read(scalar(node))
    if key == "x" and kind == "curves":
        return MetricName((*context.grid, *metrics)).read(scalar(node))
    kinds: dict[str, Kind] = {
        "kind": Choice(tuple(KEYS_OF)),
        "x": USER_AXIS if kind == "users" else Choice(tuple(context.grid)),
        "y": Choice(tuple(context.grid)),
        "scale": _SCALE,
        "x_scale": _SCALE,
        "theory": Choice(("theory_sinr_db", "limit_sinr_db", "none")),
        "difference": FLAG,
        "legend": LEGEND,
        "width": WIDTH,
    }
    return kinds.get(key, _TEXT).read(scalar(node))


def _read_style(node: Node, problems: Problems) -> dict[str, Any]:
    found = {}
    for key, each in problems.entries(node, "a style", tuple(STYLE)).items():
        with problems.at(each, key):
            found[key.replace("color", "colour")] = STYLE[key](scalar(each))
    return found


def _check_metrics(panel: PanelKeys, context: PanelContext) -> None:
    kind = panel.get("kind", "curves")
    metric = panel.get("metric", _IMPLIED.get(kind))
    if metric is None:
        raise ValueError("this panel needs a metric, as in metric: sinr_db")
    known = built_in(metric, context.own_metrics)
    if kind in ("cdf", "users") and metric not in QUANTITIES:
        like = known.quantity if known else ""
        raise ValueError(f"{metric} is not a user's own value: use one such as {like or 'rate'}")
    if kind == "map" and metric not in ("sp_share", "pilot"):
        raise ValueError(
            "a map shows who is TP or SP, or with metric: pilot the pilots, and no other metric: "
            "use kind: users"
        )
    if kind == "grid" and metric != "nmse_db":
        raise ValueError("a grid panel shows nmse_db on each resource element: remove metric")
    if kind == "grid" and not context.slots:
        raise ValueError("a grid panel draws an OFDM slot, and there is none: add subcarriers")
    if not context.positions and (kind == "map" or panel.get("x") == "distance_m"):
        raise ValueError(
            "gains from a file have no positions to draw: use {kind: users, x: gain_db, metric: …}"
        )
    theory = panel.get("theory", "none")
    if theory != "none" and "sinr" not in metric:
        raise ValueError(f"{theory} is a SINR, and doesn't belong with {metric}: remove it")
    if kind == "winners" and known and not known.better:
        raise ValueError(f"{metric} has no good direction, so nobody wins on it: choose another")
    for name in (metric, panel.get("x", ""), theory):
        if built_in(name) and name not in (*context.metrics, *context.grid):
            raise ValueError(
                f"this {kind} panel needs {name}, which no method here has: remove the panel, or "
                "see docs/metrics.md for what the metric needs"
            )
    subtracts = kind == "differences" or panel.get("difference")
    baseline = panel.get("baseline", context.baseline)
    if subtracts and not baseline:
        raise ValueError("differences need a baseline, in the panel or in the sweep")
    step = baseline_step(baseline, context.labels, context.grid)
    if (subtracts or "baseline" in panel) and set(step) & set(panel.get("facets", ())):
        raise ValueError(f"the baseline {baseline} lies on an axis in facets: take it out there")


def _check_axes(panel: PanelKeys, context: PanelContext) -> None:
    kind, facets = panel.get("kind", "curves"), panel.get("facets")
    axes = [panel[key] for key in ("x", "y") if key in panel] + (facets or [])
    if len(set(axes)) < len(axes):
        raise ValueError("x, y and the facets must be different axes")
    swept = [name for name, values in context.grid.items() if len(values) > 1]
    spanned = {"heatmap": 2, "winners": 2, "users": 0, "map": 0, "grid": 0}.get(kind)
    if spanned == 2 and len(context.grid) - len(facets or []) < 2:
        raise ValueError(f"a {kind} panel needs two grid axes that are not facets: use curves")
    if facets == [] and spanned is not None and len(swept) > spanned:
        raise ValueError(f"{kind} panels can't be laid over each other: remove facets")
    for axis, scale in (("x", "scale" if kind == "bars" else "x_scale"), ("y", "scale")):
        values = [*panel.get(f"{axis}_limits", ()), *panel.get(f"{axis}_ticks", ())]
        if panel.get(scale) == "log" and min(values, default=1) <= 0:
            raise ValueError(f"a logarithmic {axis} axis needs limits and ticks above 0")
