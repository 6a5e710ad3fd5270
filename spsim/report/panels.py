"""A dashboard's panels with their defaults filled in. Figures, HTML and MLflow all start here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from spsim.reading.kinds import Value
from spsim.report.compare import default_metric
from spsim.report.results import Results, has_note
from spsim.stats.metrics import METRICS
from spsim.stats.notes import UATF_NOTE

_MOST_FACETS = 6  # a second axis with more values than this reads better as a heat map


@dataclass(frozen=True, kw_only=True)
class Panel:
    kind: str
    metric: str
    title: str
    along: str | None  # the grid axis that a curve follows
    x: str | None  # what is drawn on x: that axis, or a metric
    y: str | None  # a heat map's second axis
    scale: str
    x_scale: str
    facets: tuple[str, ...]  # every other axis: one plot for each combination
    theory: str | None
    baseline: str | None
    methods: tuple[str, ...]  # the labels to show; all if empty

    @property
    def name(self) -> str:
        """For files."""
        if self.kind in ("cdf", "map"):
            return self.kind
        return self.metric if self.kind in ("curves", "bars") else f"{self.metric}-{self.kind}"


def is_numeric(values: Sequence[Value]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _natural_scale(values: Sequence[Any]) -> str:
    """Logarithmic for values that are spread over a decade or more, and spaced unevenly."""
    if len(values) < 3 or not is_numeric(values):
        return "linear"
    middle = sorted(values)[(len(values) - 1) // 2]
    return "log" if max(values) >= 10 * min(values) and middle < max(values) / 3 else "linear"


def resolve(
    given: Mapping[str, Any], grid: Mapping[str, Sequence[Value]], baseline: str | None
) -> Panel:
    kind, metric = given.get("kind", "curves"), given.get("metric", "sinr_db")
    facets, x, y = list(given.get("facets", ())), given.get("x"), given.get("y")
    free = sorted((a for a in grid if a not in (*facets, x, y)), key=lambda a: len(grid[a]) == 1)
    along = None
    if kind in ("curves", "differences", "heatmap"):
        along = x if x in grid else free.pop(0) if free else None
    y = (y or free.pop(0)) if kind == "heatmap" else None
    if kind != "heatmap" and along and len(grid[along]) == 1:
        along = None  # a curve of one point
    x = x if along and x in METRICS and kind == "curves" else along
    theory = given.get("theory", "theory_sinr_db" if metric == "sinr_db" else "none")
    along_x = grid.get(x or "", ())
    positive = not (is_numeric(along_x) and any(float(value) <= 0 for value in along_x))
    return Panel(
        kind="bars" if kind == "curves" and not along else kind,
        metric=metric,
        title=given.get("title", ""),
        along=along,
        x=x,
        y=y,
        scale=given.get("scale", "log" if metric == "ber" and kind != "differences" else "linear"),
        x_scale=given.get("x_scale", _natural_scale(along_x)) if positive else "linear",
        facets=tuple(a for a in dict.fromkeys([*facets, *grid]) if a not in (along, y)),
        theory=None if theory == "none" else theory,
        baseline=given.get("baseline", baseline),
        methods=tuple(given.get("methods", ())),
    )


def panels(results: Results, dashboard: Mapping[str, Any] | None = None) -> list[Panel]:
    """Those of `dashboard`, of the launch's own, or else some that suit its grid."""
    baseline = results.record.baseline if results.launch else None
    own = results.record.dashboard if results.launch else None
    dashboard = dashboard or own or _default(results, baseline)
    found = (resolve(given, results.grid, baseline) for given in dashboard["panels"])
    return [_at_one_sinr(panel, results) for panel in found]


def _at_one_sinr(panel: Panel, results: Results) -> Panel:
    """If one of a panel's values is at the UatF SINR, all of them are drawn at it."""
    rows, other = results.rows(panel.metric, {}), panel.metric.replace("qam", "qam_uatf")
    baseline = [panel.baseline] if panel.kind == "differences" else []
    shown = rows[rows["method"].isin([*(panel.methods or results.labels), *baseline])]
    mixed = has_note(shown, UATF_NOTE) and len(results.rows(other, {}))
    return replace(panel, metric=other) if mixed else panel


def _default(results: Results, baseline: str | None) -> dict[str, Any]:
    sizes = [len(values) for values in results.grid.values() if len(values) > 1]
    kind = "heatmap" if len(sizes) > 1 and sizes[1] > _MOST_FACETS else "curves"
    found = [{"kind": kind, "metric": name} for name in results.headline_metrics()]
    have = set(results.table["metric"])
    if baseline and len(results.labels) > 1:
        found.append({"kind": "differences", "metric": default_metric(results)})
    if not sizes and "sinr_db" in have and results.table["drops"].max() > 1:
        found.append({"kind": "cdf"})
    return {"panels": found}
