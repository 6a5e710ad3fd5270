"""This module logs a launch's results as curves, with one MLflow run for each method and facet.

A curve follows one axis of the grid, and a facet is one combination of the other axes. A sample's
step is its point's position on that axis, whose value is logged as one more metric.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from spsim.engine.stats.metrics import is_error_rate
from spsim.engine.stats.summary import UATF_NOTE, Summary
from spsim.files.kinds import Value
from spsim.results.report.constant_note import noted_estimate
from spsim.results.report.folded import for_baseline
from spsim.results.report.page import baseline_comparison
from spsim.results.report.panels import panels
from spsim.results.report.results import Results
from spsim.tracking import names, view
from spsim.tracking.runs import Curve, LaunchRuns, LoggedRun, Sample

_COUNTED = "samples/drops"  # every point has it
_DIFFERENCES = {
    "difference": "difference",
    "low": "difference_low",
    "high": "difference_high",
    "wins": "wins",
}


def _steps(runs: LaunchRuns, run: LoggedRun) -> set[int]:
    """Return the steps of a curve that MLflow has in full. Release 0.1.0 kept no tag of them."""
    if text := run.tags.get("steps"):
        spans = (map(int, span.split("-")) for span in text.split(","))
        return {step for first, last in spans for step in range(first, last + 1)}
    if "steps" in run.tags or _COUNTED not in run.metrics:
        return set()
    return {metric.step for metric in runs.client.get_metric_history(run.id, _COUNTED)}


def _spans(steps: Iterable[int]) -> str:
    """Write steps as ranges: {0, 1, 2, 5} gives '0-2,5-5'."""
    groups = groupby(enumerate(sorted(steps)), lambda pair: pair[1] - pair[0])
    spans = ([step for _, step in group] for _, group in groups)
    return ",".join(f"{span[0]}-{span[-1]}" for span in spans)


def _joined(old: str, new: Iterable[str], separator: str) -> str:
    parts = dict.fromkeys(part for text in (old, *new) for part in text.split(separator) if part)
    return separator.join(parts)[:5000]  # MLflow's limit


def log_curves(runs: LaunchRuns) -> None:
    """Log every finished point that a curve still lacks."""
    launch, at = runs.launch, runs.launch.coordinates()
    have = defaultdict(set, {curve: _steps(runs, run) for curve, run in runs.curves.items()})
    missing: dict[int, dict[int, int]] = defaultdict(dict)  # the points' indices, by facet and step
    for index in launch.finished_points():
        step, facet = runs.layout.place(at[index])
        if any(step not in have[facet, label] for label in launch.labels):
            missing[facet][step] = index
    single_point = len(runs.layout.values) < 2  # there is no curve, so the CDF takes its place
    for facet, indices in missing.items():
        points = {step: launch.summaries(i, details=single_point) for step, i in indices.items()}
        for method, label in reversed([*enumerate(launch.labels)]):  # MLflow lists the newest first
            done = have[facet, label]
            if new := {s: p[method] for s, p in points.items() if method in p and s not in done}:
                _extend(runs, (facet, label), new, done, launch.settings(indices[min(new)])[method])


def _extend(
    runs: LaunchRuns,
    curve: Curve,
    points: dict[int, Summary],
    done: set[int],
    settings: dict[str, Value],
) -> None:
    launch, layout, (facet, label) = runs.launch, runs.layout, curve
    others = layout.facets[facet]
    fixed = {k: v for k, v in settings.items() if k not in launch.record.varying}
    if curve not in runs.curves:
        tags = {"kind": "curve", "label": label, "facet": f"[{facet}]", "steps": ""}
        tags["method"] = str(settings["method"])
        if layout.compared:
            tags["group"] = f"[{layout.group(facet)}]"
        if "partition" in fixed:
            tags["strategy"] = str(fixed["partition"])
        turn = int(runs.summary.tags.get("turn", 0))
        tags["mlflow.runColor"] = names.curve_colour(launch, facet, label, turn)
        name = names.curve_name(launch, facet, label, runs.summary.tags.get("differs", ""))
        runs.curves[curve] = runs.create(name, tags)
    run, x = runs.curves[curve], layout.x_key
    samples: list[Sample] = []
    for step, summary in points.items():
        samples += ((key, value, step) for key, value in _values(summary))
        samples += _cdf(summary)
        if x:
            samples.append((x, float(layout.values[step] if x == layout.along else step), step))
    own = launch.record.own_metrics
    estimates = [(n, noted_estimate(n, s, own)) for s in points.values() for n in s.estimates]
    infinite = sorted(name for name, e in estimates if math.isinf(e.value))
    tags = {
        "infinite": _joined(run.tags.get("infinite", ""), infinite, ", "),
        "notes": _joined(run.tags.get("notes", ""), (e.note for _, e in estimates), "; "),
        "steps": _spans(done | set(points)),
    }
    runs.log(run, samples, {**fixed, **others, "seed": launch.record.seed}, tags)


def _values(summary: Summary) -> Iterator[tuple[str, float]]:
    """Yield the metrics to log for one method at one point.

    Two would mislead in a chart without notes, and are left out: an error rate of 0, and a value
    that fell back on the use-and-then-forget SINR.
    """
    yield from ((_COUNTED, summary.drops), ("samples/blocks", summary.blocks))
    for name, e in summary.estimates.items():
        if UATF_NOTE in e.note:
            continue
        if not (is_error_rate(name) and e.value == 0):
            yield name, e.value
        if e.low != e.high:
            yield from ((f"low/{name}", e.low), (f"high/{name}", e.high))


def _cdf(summary: Summary) -> Iterator[Sample]:
    if "cdf" in summary.details and summary.drops > 1:
        x, share = summary.details["cdf"][:2]
        for step, at in enumerate(np.searchsorted(share, np.linspace(0.005, 0.995, 67))):
            yield from ((view.CDF_X, float(x[at]), step), (view.CDF_Y, float(share[at]), step))


def log_gaps(runs: LaunchRuns, results: Results) -> None:
    """Log NaN where a curve has no value between two that it has, to break MLflow's line there."""
    layout, at = runs.layout, results.grid.points()
    if not (x := layout.x_key):
        return
    places = [float(v if x == layout.along else i) for i, v in enumerate(layout.values)]
    drawn: dict[tuple[Curve, str], set[int]] = defaultdict(set)
    for index in runs.launch.finished_points():
        step, facet = layout.place(at[index])
        for method, summary in runs.launch.summaries(index).items():
            for key, value in _values(summary):
                if key in summary.estimates and math.isfinite(value):
                    drawn[(facet, results.labels[method]), key].add(step)
    gaps: dict[Curve, dict[tuple[str, int], float]] = defaultdict(dict)
    for (curve, key), steps in drawn.items():
        low, high = min(places[step] for step in steps), max(places[step] for step in steps)
        for step, place in enumerate(places):
            if low < place < high and step not in steps:
                gaps[curve] |= {(x, step): place, (key, step): math.nan}
                if f"difference/{key}" in runs.curves[curve].metrics:
                    gaps[curve][f"difference/{key}", step] = math.nan
    for curve, found in gaps.items():
        if (run := runs.curves[curve]).status == "RUNNING":
            runs.log(run, [(key, value, step) for (key, step), value in found.items()], gaps=True)


def log_differences(runs: LaunchRuns, results: Results) -> None:
    """Log each method's differences from the baseline. Call this after the last point."""
    comparison = baseline_comparison(results, panels(results))
    samples: dict[Curve, list[Sample]] = defaultdict(list)
    compared, unpaired = (
        for_baseline(results, results.baseline),
        defaultdict[Curve, list[str]](list),
    )
    for row in [] if comparison is None else comparison.to_dict("records"):
        at, label = compared.source(row, row["method"])
        step, facet = runs.layout.place(at)
        if not row["paired"]:
            unpaired[facet, label].append(row["metric"])
        samples[facet, label] += (
            (f"{key}/{row['metric']}", row[column], step) for column, key in _DIFFERENCES.items()
        )
    for curve, each in samples.items():
        run = runs.curves[curve]
        if run.status == "RUNNING" or not any(key in run.metrics for key, _, _ in each):
            runs.log(run, each, tags={"unpaired": _joined("", unpaired[curve], ", ")})
