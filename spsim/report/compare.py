"""Differences between methods, paired wherever they saw the same drops and channels."""

import math

import numpy as np
import pandas as pd

from spsim.errors import SweepError
from spsim.reading.text import find, suggest
from spsim.report.results import Results
from spsim.stats.intervals import half_width
from spsim.stats.metrics import METRICS
from spsim.stats.notes import UATF_NOTE
from spsim.stats.summary import Summary

COLUMNS = (
    "method",
    "baseline",
    "metric",
    "difference",
    "low",
    "high",
    "wins",
    "ties",
    "paired",
    "verdict",
)
UNCLEAR = "not significant"


def default_metric(results: Results) -> str:
    """The rate among the headline metrics, if there is one."""
    names = results.headline_metrics() or ["nmse_db"]
    return next((name for name in names if "rate" in name), names[0])


def compare(
    results: Results, baseline: str | None, metric: str | None = None, other: Results | None = None
) -> pd.DataFrame:
    """Each method minus the baseline, at each point.

    With `other`, the baseline is that launch's: the given label, or else the same label.
    """
    reference = other or results
    metric = _known("metric", metric, list(METRICS)) if metric else default_metric(results)
    if baseline is None and other is None:
        raise SweepError(f"give --baseline: {suggest('', results.labels)}")
    baseline = baseline and _known("baseline", baseline, reference.labels)
    if extra := [axis for axis in reference.grid if axis not in results.grid]:
        swap = "name them in the other order, or " * (set(results.grid) < set(reference.grid))
        raise SweepError(
            f"the second launch sweeps {', '.join(extra)} and the first does not: {swap}compare "
            "launches on the same grid"
        )
    same_seed = results.record.seed == reference.record.seed
    rows = []
    for at in results.grid.points():
        theirs = reference.summaries(at)
        for label, summary in results.summaries(at).items():
            against = baseline or label
            pair = summary, theirs.get(against)
            if (
                pair[1]
                and (other or label != against)
                and (name := _shared(metric, summary, pair[1]))
            ):
                found = difference(name, summary, pair[1], same_seed)
                rows.append((*at.values(), label, against, name, *found))
    if not rows:
        raise SweepError(
            f"nothing to compare: no method shares a point and the metric {metric} with its "
            "baseline; choose another --metric or --baseline"
        )
    return pd.DataFrame(rows, columns=[*results.grid, *COLUMNS])


def _known(what: str, name: str, names: list[str]) -> str:
    if found := find(name, names):
        return found
    raise SweepError(f"there is no {what} '{name}'; {suggest(name, names)}")


def _shared(metric: str, a: Summary, b: Summary) -> str | None:
    """The metric on which both can be compared. The two SINRs are never set against each other."""
    if metric in a.estimates and metric in b.estimates:
        uatf = UATF_NOTE in a.estimates[metric].note + b.estimates[metric].note
        return _shared(metric.replace("qam", "qam_uatf"), a, b) if uatf else metric
    return None


def difference(
    metric: str, a: Summary, b: Summary, same_seed: bool
) -> tuple[float, float, float, float, float, bool, str]:
    """a minus b: the last seven of `COLUMNS`."""
    first, second, better = a.estimates[metric], b.estimates[metric], METRICS[metric].better
    value = 0.0 if first.value == second.value else first.value - second.value
    # Unpaired: each side's own interval, combined as Newcombe (1998) does for skewed ones.
    low = value - math.hypot(first.value - first.low, second.high - second.value)
    high = value + math.hypot(first.high - first.value, second.value - second.low)
    wins = ties = math.nan
    terms = a.column("deviations", metric), b.column("deviations", metric)
    paired = False
    if same_seed and (a.drops, a.blocks) == (b.drops, b.blocks) and terms[0] is not None:
        paired = True
        if not (metric == "ber" and first.value == second.value == 0):  # only bounds are known
            half = half_width(terms[0] - terms[1])
            low, high = value - half, value + half
        ours, theirs = a.column("per_drop", metric), b.column("per_drop", metric)
        assert ours is not None and theirs is not None
        wins = float(np.mean(ours < theirs if better < 0 else ours > theirs))
        ties = float(np.mean(ours == theirs))
    if math.isinf(value):
        low = high = value
    words = {1: ("worse", "better"), -1: ("better", "worse"), 0: ("lower", "higher")}[better]
    verdict = words[1] if low > 0 else words[0] if high < 0 else UNCLEAR
    return value, low, high, wins, ties, paired, verdict
