"""Keeps a quantity's distribution over users and drops, in memory that doesn't grow with them."""

from dataclasses import dataclass

import numpy as np

from spsim.engine.stats.intervals import proportion_interval, student
from spsim.engine.stats.measured import decibels
from spsim.kernels.arrays import Array

_END = 1 << 30  # the bins of ±∞
_CDF_LEVELS = np.concatenate([np.geomspace(1e-5, 0.01, 40), np.arange(0.0125, 0.5, 0.0025)])


@dataclass(frozen=True)
class Binning:
    """This maps values to bins of equal width in dB, also for a quantity that isn't in dB."""

    in_db: bool = True

    @property
    def step_db(self) -> float:
        return 0.05 if self.in_db else 0.005  # the latter is 0.1%

    def bins(self, values: Array) -> Array:
        """Return the number of the bin that holds each value."""
        position = (values if self.in_db else decibels(np.maximum(values, 0))) / self.step_db
        return np.asarray(np.floor(np.clip(np.nan_to_num(position), -_END, _END)), np.int64)

    def values(self, position: Array | float) -> Array:
        """Return the values at these positions, where bin i reaches from i to i + 1."""
        level = np.where(np.abs(position) < _END - 1, position, np.copysign(np.inf, position))
        with np.errstate(over="ignore"):
            return level * self.step_db if self.in_db else 10 ** (level * self.step_db / 10)


@dataclass(frozen=True)
class Histogram:
    """This counts the users in each bin, and keeps what the CDF's interval needs.

    With c_d(x) the number of users of drop d below x, each bin holds the increments of Σ c_d and of
    Σ c_d². The second gives the CDF's variance between drops, within which users are not
    independent.
    """

    counts: Array  # int64 rows: the bins that are not empty, and the two increments
    scale: Binning = Binning()

    @classmethod
    def of(cls, values: Array, scale: Binning = Binning()) -> "Histogram":
        """Return the histogram of values [drop, user]."""
        bins = np.sort(scale.bins(values), axis=1)
        # A drop's jth lowest user raises c² from j² to (j + 1)².
        growth = np.broadcast_to(2 * np.arange(bins.shape[1]) + 1, bins.shape).ravel()
        return cls(_summed_by_bin(np.array([bins.ravel(), np.ones_like(growth), growth])), scale)

    def __add__(self, other: "Histogram") -> "Histogram":
        return Histogram(_summed_by_bin(np.hstack([self.counts, other.counts])), self.scale)

    def _cumulative(self, drops: int) -> tuple[Array, Array, Array]:
        """Return both edges of every bin, the CDF there, and its variance."""
        edges = (self.counts[0, :, None] + [0, 1]).ravel()
        totals = np.repeat(self.counts[1:].cumsum(axis=1), 2, axis=1)[:, :-1]
        below, squares = np.pad(totals, ((0, 0), (1, 0))).astype(float)
        users, share = below[-1] / drops, below / below[-1]
        variance = np.maximum(squares / (drops * users**2) - share**2, 0) / max(drops - 1, 1)
        return edges.astype(float), share, variance

    def cdf(self, drops: int) -> Array:
        """Return four rows: the quantity, its CDF, and the two ends of the CDF's 95% interval."""
        edges, share, variance = self._cumulative(drops)
        after = np.searchsorted(share, np.concatenate([_CDF_LEVELS, 1 - _CDF_LEVELS]))
        kept = np.unique([0, *(after - 1), *after, share.size - 1])
        x, share = self.scale.values(edges[kept]), share[kept]
        half = student(drops) * np.sqrt(variance[kept]) if drops > 1 else 0
        return np.array([x, share, np.maximum(share - half, 0), np.minimum(share + half, 1)])

    def percentile(self, level: float, drops: int) -> tuple[float, float, float]:
        """Return a percentile and its 95% interval, by inverting the CDF's interval (Woodruff).

        An end that lies beyond all the users seen is the end of the quantity's range.
        """
        edges, share, variance = self._cumulative(drops)
        total = int(self.counts[1].sum())

        def inverse(p: float) -> float:
            if not 0.5 / total <= p <= 1 - 0.5 / total:
                return -np.inf if p < 0.5 else np.inf
            at = int(np.searchsorted(share, p))
            return float(np.interp(p, share[at - 1 : at + 1], edges[at - 1 : at + 1]))

        value = inverse(min(max(level, 0.5 / total), 1 - 0.5 / total))
        spread = float(np.interp(value, edges, variance))
        low, high = map(inverse, proportion_interval(level, spread, total, drops))
        if not self.scale.in_db:  # many users may have the very same rate, anywhere in its bin
            low, high = np.floor(low), np.ceil(high)
        found = self.scale.values(np.array([value, min(low, value), max(high, value)])).tolist()
        return found[0], found[1], found[2]


def _summed_by_bin(counts: Array) -> Array:
    bins, place = np.unique(counts[0], return_inverse=True)
    return np.array([bins, *(np.bincount(place, each) for each in counts[1:])], np.int64)
