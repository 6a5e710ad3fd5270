"""The distribution of the SINR over users and drops, in a histogram of fixed size."""

from dataclasses import dataclass

import numpy as np

from spsim.arrays import Array
from spsim.stats.intervals import proportion_interval, student

_LOWEST_DB, _STEP_DB, _BINS = -150.0, 0.05, 6000


@dataclass(frozen=True)
class Histogram:
    """With c_d(x) the number of users of drop d below x, the increments of Σ c_d and of Σ c_d².

    The second gives the CDF's variance between drops, within which users are not independent.
    Empty bins at either end are left out.
    """

    first: int
    counts: Array  # int64 [2, bin]

    @classmethod
    def of(cls, sinr_db: Array) -> "Histogram":
        """From SINRs [drop, user]."""
        position = np.nan_to_num((np.sort(sinr_db, axis=1) - _LOWEST_DB) / _STEP_DB)
        bins = np.clip(position, 0, _BINS - 1).astype(np.int64)
        first = int(bins.min())
        # A drop's jth lowest user raises c² from j² to (j + 1)².
        growth = np.broadcast_to(2 * np.arange(bins.shape[1]) + 1, bins.shape).ravel()
        flat = bins.ravel() - first
        return cls(first, np.array([np.bincount(flat), np.bincount(flat, growth)], np.int64))

    def __add__(self, other: "Histogram") -> "Histogram":
        first = min(self.first, other.first)
        stop = max(h.first + h.counts.shape[1] for h in (self, other))
        counts = np.zeros((2, stop - first), np.int64)
        for h in (self, other):
            counts[:, h.first - first :][:, : h.counts.shape[1]] += h.counts
        return Histogram(first, counts)

    def _cumulative(self, drops: int) -> tuple[Array, Array, Array]:
        """Bin edges in dB, the CDF there, and its variance."""
        below, squares = np.pad(self.counts.cumsum(axis=1), ((0, 0), (1, 0))).astype(float)
        users, share = below[-1] / drops, below / below[-1]
        variance = np.maximum(squares / (drops * users**2) - share**2, 0) / max(drops - 1, 1)
        return _LOWEST_DB + _STEP_DB * (self.first + np.arange(share.size)), share, variance

    def cdf(self, drops: int) -> Array:
        """Rows of SINR in dB, the CDF, and the two ends of its 95% interval."""
        edges, share, variance = self._cumulative(drops)
        half = student(drops) * np.sqrt(variance) if drops > 1 else 0
        return np.array([edges, share, np.maximum(share - half, 0), np.minimum(share + half, 1)])

    def percentile(self, level: float, drops: int) -> tuple[float, float, float]:
        """The value and its 95% interval, which is the CDF's own read backwards (Woodruff).

        An end that lies beyond all the users seen is infinite.
        """
        edges, share, variance = self._cumulative(drops)
        total = int(self.counts[0].sum())

        def inverse(p: float) -> float:
            if not 0.5 / total <= p <= 1 - 0.5 / total:
                return -np.inf if p < 0.5 else np.inf
            at = int(np.searchsorted(share, p))
            return float(np.interp(p, share[at - 1 : at + 1], edges[at - 1 : at + 1]))

        value = inverse(min(max(level, 0.5 / total), 1 - 0.5 / total))
        spread = float(np.interp(value, edges, variance))
        low, high = proportion_interval(level, spread, total, drops)
        return value, min(inverse(low), value), max(inverse(high), value)
