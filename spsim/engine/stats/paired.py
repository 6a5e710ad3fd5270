"""Subtracts one method's result from another's, paired if they saw the same drops and channels."""

import math
from typing import NamedTuple

import numpy as np

from spsim.engine.stats.intervals import half_width
from spsim.engine.stats.metrics import is_error_rate
from spsim.engine.stats.summary import Summary


class Difference(NamedTuple):
    """This is one method's value minus another's, with its 95% interval."""

    difference: float
    low: float
    high: float
    wins: float  # the share of drops in which the first is better
    ties: float
    paired: bool

    @property
    def sign(self) -> int:
        """Return 1 or −1 if the whole interval has that sign, and otherwise 0."""
        return (self.low > 0) - (self.high < 0)


def difference(
    metric: str, a: Summary, b: Summary, *, better: int = 1, same_draws: bool = True
) -> Difference:
    """Return a metric of `a` minus that of `b`.

    The interval is paired if both have the same draws and sample sizes. `better` is −1 if a lower
    value wins a drop.
    """
    first, second = a.estimates[metric], b.estimates[metric]
    value = 0.0 if first.value == second.value else first.value - second.value
    # Unpaired: each side's own interval, combined as Newcombe (1998) does for skewed ones.
    low = value - math.hypot(first.value - first.low, second.high - second.value)
    high = value + math.hypot(first.high - first.value, second.value - second.low)
    wins = ties = math.nan
    terms = a.column("deviations", metric), b.column("deviations", metric)
    paired = False
    if same_draws and (a.drops, a.blocks) == (b.drops, b.blocks) and terms[0] is not None:
        paired = True
        if not (is_error_rate(metric) and first.value == second.value == 0):  # only bounds
            half = half_width(terms[0] - terms[1])
            shift = a.shift(metric) - b.shift(metric)  # a bias that both have cancels
            low, high = value - half + min(shift, 0), value + half + max(shift, 0)
        ours, theirs = a.column("per_drop", metric), b.column("per_drop", metric)
        assert ours is not None and theirs is not None
        wins = float(np.mean(ours < theirs if better < 0 else ours > theirs))
        ties = float(np.mean(ours == theirs))
    if math.isinf(value):
        low = high = value
    return Difference(value, low, high, wins, ties, paired)
