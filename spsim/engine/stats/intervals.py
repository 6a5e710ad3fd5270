"""Computes 95% confidence intervals.

The independent unit is the drop, or the block where there is one drop. Unit i falls in group
i mod 64, and a metric's variance is found by leaving out one group at a time (the jackknife).
That serves ratios, logarithms and minima alike, and since all methods share their groups, it
also gives paired intervals for their differences.
"""

import numpy as np
from scipy import special

from spsim.kernels.arrays import Array

GROUPS = 64


def student(samples: float, tail: float = 0.025) -> float:
    """Return the point of Student's t that leaves this tail above it, or NaN for one sample."""
    return float(special.stdtrit(samples - 1, 1 - tail))


def deviations(value: Array, without: Array, units: Array) -> Array:
    """Return the jackknife's terms [group, metric], whose squares add up to each variance.

    `value` [metric] comes from all groups, `without` [group, metric] from all but each, and
    `units` [group] are their sizes. Busing, Meijer and van der Leeden's (1999) weights allow for
    unequal groups. A metric that is the same in all of them, infinite or not, has no variance.
    """
    share = (units / units.sum())[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        pseudo = np.where(without == value, 0, value - without) * (1 - share) / share
        centred = pseudo - (pseudo * share).sum(axis=0)
        return np.asarray(centred * np.sqrt(share / (1 - share) / len(units)))


def half_width(terms: Array) -> float:
    """Return half the width of one metric's interval, from its jackknife terms [group]."""
    return student(len(terms)) * float(np.sqrt(np.sum(terms**2)))


def proportion_interval(
    share: float, variance: float, trials: float, groups: int
) -> tuple[float, float]:
    """Return an interval for a share of correlated trials, which holds for few events too.

    It is Clopper and Pearson's, on the number of independent trials that would have the measured
    variance, and never on more than there were (Korn and Graubard, 1998).
    """
    effective = min(trials, share * (1 - share) / variance) if variance > 0 else trials
    effective *= (special.ndtri(0.975) / student(groups)) ** 2
    hits, misses = effective * share, effective * (1 - share)
    low = special.betaincinv(hits, misses + 1, 0.025) if share > 0 else 0.0
    high = special.betaincinv(hits + 1, misses, 0.975) if share < 1 else 1.0
    return float(low), float(high)


def unseen_bound(units: int) -> float:
    """Return a 95% upper bound on a BER, if so many drops or blocks showed no error.

    Nothing then shows how errors cluster, so this bounds the share of units with any error,
    about 3/units, which no BER can exceed. 3/bits would hold only for independent errors.
    """
    return float(-np.expm1(np.log(0.05) / units))
