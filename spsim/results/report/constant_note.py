"""This module words the note for a plug-in's metric that had the same value in every sample."""

import math
from collections.abc import Collection

from spsim.engine.stats.intervals import unseen_bound
from spsim.engine.stats.metrics import built_in
from spsim.engine.stats.summary import Estimate, Summary


def noted_estimate(metric: str, summary: Summary, own: Collection[str] = ()) -> Estimate:
    """Return a metric's estimate, with a note if its interval is empty only for want of samples.

    A plug-in's metric may have any range, so only the share of drops that differ can be bounded.
    `own` holds the names of the plug-ins' metrics.
    """
    found = summary.estimates[metric]
    if built_in(metric, own) or metric == "bits":
        return found
    if not math.isfinite(found.value) or not found.high - found.low <= 1e-9 * abs(found.value):
        return found
    if summary.drops == 1:
        return found.noted("it did not vary over the blocks, so its error is unknown: raise drops")
    bound = f"{100 * unseen_bound(summary.drops):.2g}%"
    note = (
        f"all {summary.drops:,} drops gave the same value, so it has no interval: "
        f"up to {bound} of drops may give another"
    )
    if found.value == 0:
        note += f" (if it is a probability, its upper bound is {bound})"
    return found.noted(note)
