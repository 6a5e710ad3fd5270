"""Makes the tables of where each curve crosses a level, or another curve."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spsim.engine.stats.crossing import AxisTransform, Crossing, Offsets, crossings, scales_for
from spsim.engine.stats.intervals import half_width
from spsim.engine.stats.metrics import is_error_rate
from spsim.engine.stats.notes import SEPARATOR
from spsim.engine.stats.summary import Summary
from spsim.errors import SweepError
from spsim.files.text import find, suggest
from spsim.kernels.arrays import Array
from spsim.results.report.compare import shared_metric
from spsim.results.report.folded import for_baseline
from spsim.results.report.results import Results
from spsim.sweep.grid import Coordinates, Grid

Samples = dict[float, Summary]  # by x
Facet = tuple[Coordinates, dict[str, Samples]]  # its place on the other axes, and curves by label


def numeric_axes(grid: Grid) -> list[str]:
    """Return the axes along which curves can cross: those of two or more distinct numbers."""
    return [axis for axis, values in grid.items() if len(values) > 1 and grid.is_scale(axis)]


def _axis(grid: Grid, along: str | None) -> str:
    if not (axes := numeric_axes(grid)):
        raise SweepError("a crossing needs a curve: put two or more numbers on an axis of 'grid'")
    if along and not find(along, axes):
        raise SweepError(f"no curve runs along '{along}'; {suggest(along, axes)}")
    return find(along or "", axes) or axes[0]


def _with_baseline(results: Results, typed: str | None, axis: str) -> tuple[Results, str | None]:
    """Return the results whose labels are the curves, and the baseline among those.

    A baseline on the axis that the curves follow is no curve. The sweep's own is then ignored.
    """
    baseline = results.baseline_named(typed) if typed else None
    if axis not in results.baseline_step(baseline):
        return for_baseline(results, baseline), baseline
    if baseline != results.baseline:
        raise SweepError(f"the curves run along {axis}: choose another baseline than {baseline}")
    return results, None


def _share_draws(
    results: Results, at: Coordinates, axis: str, pair: tuple[str, str], samples: Samples
) -> bool:
    """Tell whether two curves share their draws at each of these samples that both have."""
    names = results.grid.dimension(axis)
    for step in results.grid.steps(names):
        point = {**at, **dict(zip(names, step, strict=True))}
        summary = samples.get(float(point[axis]))
        if summary and not results.share_draws(point, *pair, summary.drops):
            return False
    return True


def _facets(results: Results, metric: str, axis: str) -> Iterator[Facet]:
    grid = results.grid
    others = [name for name in grid if name not in grid.dimension(axis)]
    found: dict[tuple[Any, ...], dict[str, Samples]] = defaultdict(lambda: defaultdict(dict))
    for at in grid.points():
        for label, summary in results.summaries(at).items():
            if metric in summary.estimates:
                curve = found[tuple(at[name] for name in others)][label]
                curve[float(at[axis])] = summary.only("names", "deviations")
    for key, curves in found.items():
        ordered = {k: dict(sorted(curves[k].items())) for k in results.labels if k in curves}
        yield dict(zip(others, key, strict=True)), ordered


def _offsets(curve: list[Summary], metric: str, scale: AxisTransform, level: Any = 0) -> Offsets:
    """Return how far a curve lies above `level`, which is on that scale already."""
    rows = [s.estimates[metric] for s in curve]
    with np.errstate(all="ignore"):
        value, low, high = scale.forward(np.array([(e.value, e.low, e.high) for e in rows]).T)
        half = np.nan_to_num((high - low) / 2, nan=np.inf)
        return Offsets(value - level, half, [s.column("deviations", metric) for s in curve])


def _notes_of(
    summaries: list[Summary], x: Array, metric: str, found: Crossing, paired: bool
) -> str:
    """Return a crossing's own notes, and those of the two samples beside it."""
    i = int(np.clip(np.searchsorted(x, found.value), 1, len(x) - 1))
    beside = (s.estimates[metric].note.split(SEPARATOR) for s in summaries[i - 1 : i + 1])
    notes = (*found.notes, *(n for each in beside for n in each if not n.startswith("no errors")))
    return SEPARATOR.join(filter(None, dict.fromkeys([*notes, "" if paired else "unpaired"])))


def level_crossings(
    results: Results, metric: str, level: float, baseline: str | None, along: str | None = None
) -> pd.DataFrame:
    """Return a table of where each curve crosses `level`, and how far that is from `baseline`.

    It has a row for each crossing, and one for each curve that never crosses.
    """
    metric, axis = results.metric_named(metric), _axis(results.grid, along)
    if not math.isfinite(level) or (is_error_rate(metric) and not 0 < level < 1):
        raise SweepError(f"{metric} can't cross {level:g}: give a level within its range")
    (results, baseline), rows = _with_baseline(results, baseline, axis), []
    with np.errstate(all="ignore"):
        levels = [(scale, scale.forward(np.array(float(level)))) for scale in scales_for(metric)]
    for at, curves in _facets(results, metric, axis):
        found: dict[str, list[Crossing]] = {}
        for label, samples in curves.items():
            gaps = [_offsets([*samples.values()], metric, *pair) for pair in levels]
            found[label] = crossings(np.array([*samples]), gaps, in_db=axis.endswith("_db"))
        for label, samples in curves.items():
            against = baseline and (results.reference(label, baseline) or label)
            theirs = found.get(against or "", [])
            paired = _share_draws(results, at, axis, (label, against or label), samples)
            x, summaries = np.array([*samples]), [*samples.values()]
            start, end = {**at, "method": label}, {"axis": axis, "metric": metric, "level": level}
            for each in found[label]:
                more = _distance(each, theirs[0], paired) if len(theirs) == 1 else {}
                note = {"note": _notes_of(summaries, x, metric, each, paired)}
                rows.append(start | _place(each) | end | more | note | {"baseline": against})
            if not found[label]:
                side = "below" if summaries[0].estimates[metric].value < level else "above"
                note = {"note": f"never crosses: it is {side} from {x[0]:g} to {x[-1]:g}"}
                rows.append(start | end | note | {"baseline": against})
    distance = ["baseline", "difference", "difference_low", "difference_high"] if baseline else []
    columns = [*start, "value", "low", "high", *end, *distance, "note"]
    return pd.DataFrame(rows).reindex(columns=columns)


def _place(found: Crossing) -> dict[str, Any]:
    return {"value": found.value, "low": found.low, "high": found.high}


def _distance(a: Crossing, b: Crossing, paired: bool) -> dict[str, Any]:
    value = a.value - b.value
    below = math.hypot(a.value - a.low, b.high - b.value)
    above = math.hypot(a.high - a.value, b.value - b.low)
    if a is b:
        below = above = 0.0
    elif paired and a.terms is not None and b.terms is not None and len(a.terms) == len(b.terms):
        half = math.hypot(half_width(a.terms - b.terms), a.curvature_error, b.curvature_error)
        below, above = (half if math.isfinite(side) else side for side in (below, above))
    return {"difference": value, "difference_low": value - below, "difference_high": value + above}


def mutual_crossings(
    results: Results, metric: str, baseline: str | None, along: str | None = None
) -> pd.DataFrame:
    """Return a table of where each curve crosses the baseline's.

    Without a baseline, it has the crossings of every pair of curves.
    """
    metric, axis = results.metric_named(metric), _axis(results.grid, along)
    (results, baseline), rows = _with_baseline(results, baseline, axis), []
    for at, curves in _facets(results, metric, axis):
        pairs = [(a, b) for b, a in itertools.combinations(curves, 2)]
        if baseline:
            pairs = [(a, ref) for a in curves if (ref := results.reference(a, baseline)) in curves]
        for pair in pairs:
            if not len(x := np.array(sorted(curves[pair[0]].keys() & curves[pair[1]].keys()))):
                continue
            a, b = ([curves[label][each] for each in x] for label in pair)
            if not (paired := _share_draws(results, at, axis, pair, curves[pair[0]])):
                a, b = ([summary.only() for summary in curve] for curve in (a, b))
            name = shared_metric(metric, a[0], b[0]) or metric
            gaps = [_offsets(a, name, s) - _offsets(b, name, s) for s in scales_for(name)]
            start = {**at, "method": pair[0], "baseline": pair[1], "axis": axis, "metric": name}
            found = crossings(x, gaps, in_db=axis.endswith("_db"))
            for each in found:
                ahead = pair[each.rising == (results.metrics[name].better < 0)]
                note = _notes_of(a, x, name, each, paired)
                rows.append(start | _place(each) | {"ahead_after": ahead, "note": note})
            if not found:
                note = f"they never cross from {x[0]:g} to {x[-1]:g}"
                rows.append(start | {"ahead_after": "", "note": note})
    if not rows:
        raise SweepError(f"no two methods have {metric} at the same points: choose another metric")
    columns = [*at, "method", "value", "low", "high", "axis", "metric", "baseline", "ahead_after"]
    return pd.DataFrame(rows).reindex(columns=[*columns, "note"])
