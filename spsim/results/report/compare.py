"""Finds the differences between methods or along an axis, paired where the draws were the same."""

from collections.abc import Iterable

import pandas as pd

from spsim.engine.stats.notes import UATF_NOTE
from spsim.engine.stats.paired import Difference, difference
from spsim.engine.stats.summary import Summary
from spsim.errors import SweepError
from spsim.files.text import suggest
from spsim.results.report.folded import for_baseline
from spsim.results.report.results import Results

COLUMNS = ("method", "baseline", "metric", *Difference._fields, "verdict")
UNCLEAR = "not significant"


def default_metric(results: Results) -> str:
    """Return the metric to compare on: the sweep's first, or else a headline rate."""
    names = results.leading[:1] or results.headline_metrics()[::-1] or ["nmse_db"]
    return next((name for name in names if "rate" in name), names[0])


def compare(
    results: Results, baseline: str | None, metric: str | None = None, other: Results | None = None
) -> pd.DataFrame:
    """Return a table of each method minus the baseline, at each point.

    A baseline such as `partition=greedy` is subtracted from the other values of its axis, for each
    method. The table then names those values under `method`, and has the other axes as columns.

    With `other`, the baseline comes from that launch. It is the method labelled `baseline` there,
    or if that is None, the one with the same label.
    """
    reference = other or results
    metric = results.metric_named(metric) if metric else default_metric(results)
    if baseline is None and other is None:
        raise SweepError(f"give --baseline: {suggest('', results.labels)}")
    baseline = baseline and reference.baseline_named(baseline)
    if other and other.baseline_step(baseline):
        raise SweepError(f"the baseline {baseline} compares within one launch: name only one")
    if extra := [axis for axis in reference.grid if axis not in results.grid]:
        can_swap = set(results.grid) < set(reference.grid)
        swap = "name them in the other order, or " if can_swap else ""
        raise SweepError(
            f"the second launch sweeps {', '.join(extra)} and the first does not: {swap}compare "
            "launches on the same grid"
        )
    same_seed = results.record.seed == reference.record.seed
    results, rows = results if other else for_baseline(results, baseline), []
    for at in results.grid.points():
        ours = results.summaries(at)
        theirs = other.summaries(at) if other else ours
        for label, summary in ours.items():
            against = (baseline or label) if other else results.reference(label, str(baseline))
            if against not in theirs:
                continue
            if name := shared_metric(metric, summary, rival := theirs[against]):
                same = same_seed and results.share_draws(at, label, against, summary.drops)
                better = results.metrics[name].better
                found = difference(name, summary, rival, better=better, same_draws=same)
                rows.append((*at.values(), label, against, name, *found, verdict(found, better)))
    if not rows:
        raise SweepError(
            f"nothing to compare: no method shares a point and the metric {metric} with its "
            "baseline; choose another --metric or --baseline"
        )
    return pd.DataFrame(rows, columns=[*results.grid, *COLUMNS])


def kind_of_interval(paired: Iterable[bool]) -> str:
    """Return 'paired', 'unpaired' or 'partly unpaired', for some differences."""
    kinds = set(paired)
    return "paired" if all(kinds) else "partly unpaired" if any(kinds) else "unpaired"


def shared_metric(metric: str, a: Summary, b: Summary) -> str | None:
    """Return the metric on which two results can be compared, or None if one lacks it.

    If either gives a QAM rate at the use-and-then-forget SINR, both are compared at that SINR.
    """
    if metric in a.estimates and metric in b.estimates:
        uatf = UATF_NOTE in a.estimates[metric].note + b.estimates[metric].note
        return shared_metric(metric.replace("qam", "qam_uatf"), a, b) if uatf else metric
    return None


def verdict(found: Difference, better: int) -> str:
    """Return a difference in a word. `better` is 1 if more is better, −1 if less is, or 0."""
    words = {1: ("worse", "better"), -1: ("better", "worse"), 0: ("lower", "higher")}[better]
    return words[found.sign > 0] if found.sign else UNCLEAR
