"""Fills in the defaults of a dashboard's panels. Figures, HTML and MLflow all start from those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spsim.engine.stats.metrics import is_error_rate
from spsim.engine.stats.notes import UATF_NOTE
from spsim.files.nodes import Node, Problems
from spsim.results.report.compare import default_metric
from spsim.results.report.results import Results, has_note
from spsim.sweep.baseline import baseline_step
from spsim.sweep.dashboard.reader import PanelContext, read_dashboard
from spsim.sweep.grid import Grid, is_numeric

_MOST_FACETS = 6  # a second axis with more values than this reads better as a heat map


@dataclass(frozen=True, kw_only=True)
class Panel:
    """This is one panel of a dashboard, with every default filled in."""

    kind: str
    metric: str
    along: str | None  # the grid axis that a curve follows
    x: str | None  # what is drawn on x: that axis, a metric, or a column of the per-user table
    y: str | None  # the second axis of a panel of cells
    scale: str
    x_scale: str
    facets: tuple[str, ...]  # one plot for each combination of these axes
    overlaid: tuple[str, ...]  # one curve for each combination of these
    folded: str | None  # an axis whose values are drawn side by side, as methods are
    theory: str | None
    baseline: str | None  # what is subtracted
    methods: tuple[str, ...]  # the labels to show; all if empty
    given: Mapping[str, Any]  # the panel as written, with its labels, limits and styles

    @property
    def name(self) -> str:
        """Return the stem of the panel's file names."""
        if self.metric == "pilot" and self.kind == "map":
            return "pilot-map"
        if self.kind in ("map", "grid") or (self.kind, self.metric) == ("cdf", "sinr_db"):
            return self.kind
        return self.metric if self.kind in ("curves", "bars") else f"{self.metric}-{self.kind}"


def _natural_scale(values: Sequence[Any]) -> str:
    """Return 'log' if that spaces the values more evenly, and else 'linear'."""
    if len(set(values)) < 3 or not is_numeric(values) or not 0 < 4 * min(values) <= max(values):
        return "linear"
    ordered = np.unique(np.array(values, float))
    linear, log = (np.std(s) / np.mean(s) for s in (np.diff(ordered), np.diff(np.log(ordered))))
    return "log" if log < linear else "linear"


def _names_on_x(given: Mapping[str, Any], grid: Grid) -> str | None:
    """Return the axis of names that would be on x. It gets bars, since names have no order."""
    kind, x = given.get("kind", "curves"), given.get("x")
    if kind not in ("curves", "differences", "bars"):
        return None
    if x is not None:
        return x if x in grid and grid[x][1:] and not is_numeric(grid[x]) else None
    facets = {name for axis in given.get("facets", ()) for name in grid.dimension(axis)}
    free = [axis for axis in (grid.named if kind == "bars" else grid.swept) if axis not in facets]
    return free[0] if free and free[0] in grid.named else None


def resolve(
    given: Mapping[str, Any], grid: Grid, baseline: str | None, labels: Sequence[str] = ()
) -> Panel:
    """Return a panel as written, with its defaults filled in and each grid axis given a role."""
    kind = given.get("kind", "curves")
    metric = given.get("metric", {"map": "sp_share", "grid": "nmse_db"}.get(kind, "sinr_db"))
    subtracts = kind == "differences" or given.get("difference", "baseline" in given)
    baseline = given.get("baseline", baseline) if subtracts else None
    on_axis = next(iter(baseline_step(baseline, labels, grid)), None)
    folded = on_axis or _names_on_x(given, grid)
    gone, grid = grid.dimension(folded) if folded else (), grid.without(folded)
    facets, y = [axis for axis in given.get("facets", ()) if axis not in gone], given.get("y")
    x = None if given.get("x") in gone else given.get("x")
    as_bars = (folded and not on_axis) or given.get("x") in gone or _names_on_x(given, grid)
    taken = {name for axis in (*facets, x, y) if axis for name in grid.dimension(axis)}
    free = [names[0] for names in grid.dimensions if names[0] not in taken]
    free.sort(key=lambda axis: len(grid[axis]) == 1)
    cells, along = kind in ("heatmap", "winners"), None
    if cells or (kind in ("curves", "differences") and not as_bars):
        along = x if x in grid else free.pop(0) if free else None
    y = (y or (free.pop(0) if free else None)) if cells else None
    if along and not cells and len(grid[along]) == 1:
        along = None  # a curve of one point
    if kind != "users":
        x = x if along and x and kind == "curves" else along
    spanned = {name for axis in (along, y) if axis for name in grid.dimension(axis)}
    rest = [axis for axis in dict.fromkeys([*facets, *grid]) if axis not in spanned]
    named = {name for axis in facets for name in grid.dimension(axis)}
    overlays = "facets" in given and kind in ("curves", "differences", "bars", "cdf")
    overlaid = [axis for axis in rest if overlays and axis not in named and len(grid[axis]) > 1]

    theory = given.get("theory", "theory_sinr_db" if metric == "sinr_db" else "none")
    along_x = grid.get(x or "", ())
    positive = not (is_numeric(along_x) and any(float(value) <= 0 for value in along_x))
    natural = "linear" if str(x).endswith("_db") else _natural_scale(along_x)
    log = is_error_rate(metric) and kind in ("curves", "bars", "heatmap")
    return Panel(
        kind="bars" if kind == "curves" and not along else kind,
        metric=metric,
        along=along,
        x=x,
        y=y,
        scale=given.get("scale", "log" if log else "linear"),
        x_scale=given.get("x_scale", natural) if positive else "linear",
        facets=tuple(axis for axis in rest if axis not in overlaid),
        overlaid=tuple(overlaid),
        folded=folded,
        theory=None if theory == "none" else theory,
        baseline=baseline,
        methods=tuple(given.get("methods", ())),
        given=given,
    )


def panels(results: Results, dashboard: Mapping[str, Any] | None = None) -> list[Panel]:
    """Return the panels to draw: those of `dashboard`, the launch's own, or some that suit it."""
    own = results.record.dashboard if results.launch else None
    dashboard = dashboard or own or _default(results)
    context = results.grid, results.baseline, results.labels
    found = (resolve(given, *context) for given in dashboard["panels"])
    return [_with_common_sinr(panel, results) for panel in found]


def read_panels(results: Results, node: Node) -> list[Panel]:
    """Return the panels of a dashboard that is given after the launch. Raises a SweepError."""
    problems = Problems()
    context = PanelContext(
        grid=results.grid,
        labels=results.labels,
        baseline=results.baseline,
        metrics=results.table["metric"].unique().tolist(),
        own_metrics=results.own_metrics,
        positions=results.has_positions,
        slots=results.has_slots,
    )
    dashboard = read_dashboard(node, Path(), problems, context)
    problems.raise_if_any()
    return panels(results, dashboard)


def _with_common_sinr(panel: Panel, results: Results) -> Panel:
    """Draw all of a panel at the use-and-then-forget SINR, if one of its values is at that."""
    rows, other = results.rows(panel.metric, {}), panel.metric.replace("qam", "qam_uatf")
    shown = rows[rows["method"].isin([*(panel.methods or results.labels), panel.baseline])]
    mixed = has_note(shown, UATF_NOTE) and len(results.rows(other, {}))
    return replace(panel, metric=other) if mixed else panel


def _default(results: Results) -> dict[str, Any]:
    sizes = [len(results.grid[axis]) for axis in results.grid.swept]
    kind = "heatmap" if len(sizes) > 1 and sizes[1] > _MOST_FACETS else "curves"
    found: list[dict[str, Any]] = [
        {"kind": kind, "metric": name} for name in results.headline_metrics()
    ]
    axes = results.grid.swept
    if kind == "curves" and len(results.labels) == 1 and axes[1:2] == results.grid.named[:1] != []:
        found = [panel | {"facets": axes[2:]} for panel in found]  # the names share a plot
    if results.baseline_step(results.baseline) or (results.baseline and results.labels[1:]):
        differences = {"kind": "differences", "metric": default_metric(results)}
        found.insert(len(found) if sizes else 0, differences)
    first = results.metrics.get([*results.leading, "sinr_db"][0])
    if not sizes and first and (results.rows(first.quantity, {})["drops"] > 1).any():
        found.append({"kind": "cdf", "metric": first.quantity})
    return {"panels": found}
