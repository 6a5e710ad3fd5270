"""Estimates how far a metric lies from the value that it would have with unlimited blocks.

A user's SINR or rate in a drop is measured on a few blocks, and so is noisy. That noise doesn't
average out over drops unless the metric is linear in it. Comparing the even and the odd blocks of
each drop shows its effect:

- It shifts a mean of logarithms, and half of the blocks shift it twice as far.
- It spreads the users, which moves percentiles and minima outwards. Users who are picked as the
  worst on one half, and then measured on the other, are not moved outwards. So the true value
  lies between theirs and the one that was seen.

`values` are always one quantity's [drop; on all, the even and the odd blocks; user].
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.engine.stats.intervals import deviations, student
from spsim.kernels.arrays import Array

_MEAN_MARGIN, _RANK_MARGIN = 1.5, 2.0  # an interval makes room for so many times the bias
_WINDOW = 0.4  # users within this share of a percentile's tail stand for it
_CERTAIN = 3  # standard errors


class Bias(NamedTuple):
    """This is the bias that few blocks leave in one metric, in the metric's own unit."""

    size: float = 0.0  # the value that was seen, less the true one
    shift: float = 0.0  # how far to stretch the interval towards the true value
    noise_share: float = 0.0  # f: how much of the users' variance is noise
    certain: bool = False  # whether it stands clear of its own sampling error
    doubt: float = 0.0  # half of the shift's own 95% interval

    def blocks_needed(self, blocks: int, tolerance: float) -> int:
        """Return a round number of blocks that brings the bias within the tolerance.

        With r times the noise power, normal values spread by √(1 − f + f·r). A mean has the limit
        f → 0, where the bias is proportional to r.
        """
        share = max(self.noise_share, 1e-6)

        def spreading(noise: float) -> float:
            return math.sqrt(1 - share + share * noise) - math.sqrt(1 - share)

        most = tolerance / abs(self.size) * spreading(1)
        rounds = [digit * int(10**power) for power in range(7) for digit in (1, 2, 5)]
        return next((n for n in rounds if spreading(blocks / n) <= most), rounds[-1])


def _mean_and_error(terms: Array) -> tuple[float, float]:
    """Return the mean of the finite terms, and its standard error."""
    terms = terms[np.isfinite(terms)]
    if terms.size < 2:
        return 0.0, 0.0
    mean = float(terms.sum()) / terms.size
    return mean, math.sqrt(max(float(terms @ terms) / terms.size - mean**2, 0) / (terms.size - 1))


def of_mean(steps: Array, *, smooth: bool = True) -> Bias:
    """Return the bias of a mean over drops.

    `steps` holds each drop's value on half of its blocks, minus its value on all of them. A metric
    that isn't known to be `smooth` may follow the noise's amplitude, as an outage does.
    """
    step, error = _mean_and_error(steps)
    size = step if smooth else step / (math.sqrt(2) - 1)
    return Bias(size, -_MEAN_MARGIN * size, 0.0 if smooth else 1.0, abs(step) > _CERTAIN * error)


class Users:
    """This estimates the bias of the mean, the minimum and the percentiles of a per-user value.

    `values` is [drop, 3, user], measured on all blocks, on the even ones and on the odd ones.
    """

    def __init__(self, values: Array) -> None:
        self._values = values
        self._steps = (values[:, 1:].mean(axis=1) - values[:, 0]).mean(axis=1)  # [drop]
        self._common = _mean_and_error(self._steps)[0]  # the bias that all users have
        self._centre = _mean_and_error(values[:, 0])[0]
        noise = _mean_and_error((values[:, 1] - values[:, 2]) ** 2 / 4)[0]
        self._mostly_noise = noise > _mean_and_error((values[:, 0] - self._centre) ** 2)[0] / 2

    def of_mean(self, scale: float = 1.0) -> Bias:
        """Return the bias of `scale` times the mean over users."""
        return of_mean(scale * self._steps)

    def of_minimum(self) -> Bias:
        """Return the bias of the mean over drops of each drop's lowest value."""
        worst = self._values[:, 1:].argmin(axis=2, keepdims=True)
        crossed = np.take_along_axis(self._values[:, :0:-1], worst, axis=2).mean(axis=(1, 2))
        return self._of_ranks(self._values[:, 0].min(axis=1), crossed)

    @cached_property
    def _ranked(self) -> tuple[Array, Array]:
        """Return all users' values in order, and each half's in the order of the other half."""
        whole, even, odd = self._values.swapaxes(0, 1).reshape(3, -1)
        crossed = odd[np.argsort(even, stable=True)] + even[np.argsort(odd, stable=True)]
        return np.sort(whole), crossed / 2

    def percentile(self, level: float) -> float:
        """Return the percentile as it was seen."""
        return float(self._ranked[0][int(level * self._ranked[0].size)])

    def of_percentile(self, level: float) -> Bias:
        """Return the bias of a percentile over all users of all drops."""
        seen, crossed = self._ranked
        tail = min(5 / seen.size, 0.05)  # further out, too few users are left to show the bias
        level = min(max(level, tail), 1 - tail)
        reach = _WINDOW * min(level, 1 - level)
        ranks = slice(int((level - reach) * seen.size), math.ceil((level + reach) * seen.size))
        return self._of_ranks(seen[ranks], crossed[ranks])

    def _of_ranks(self, seen: Array, crossed: Array) -> Bias:
        common = self._common  # it is twice as large on half of the blocks
        gap, error = _mean_and_error((seen - common) - (crossed - 2 * common))
        reach = _mean_and_error(seen)[0] - self._centre
        # For normal values, crossing over leaves q = (1 − f)/√(1 + f) of the reach, and the truth
        # √(1 − f). The bias grows steeply as f nears 1, so the gap is rounded up.
        q = 1 - min(1.2 * abs(gap / reach), 1) if reach else 0.0
        share = (2 + q**2 - math.sqrt(q**4 + 8 * q**2)) / 2
        size = gap * (1 - math.sqrt(1 - share)) / (1 - q) if q < 1 else 0.0
        shift = math.copysign(min(abs(gap), _RANK_MARGIN * abs(size)), gap) + _MEAN_MARGIN * common
        certain = self._mostly_noise or abs(gap) > _CERTAIN * error or abs(common) > abs(gap)
        # Where the two parts pull in opposite directions, what is left of them is less certain.
        cancelled = _MEAN_MARGIN * min(abs(gap), abs(common)) if gap * common < 0 else 0.0
        return Bias(size + common, -shift, share, certain, 2 * error + cancelled)


def of_one_drop(rows: Array, units: Array) -> Bias:
    """Return the jackknife's estimate of a metric's bias, where there is only one drop.

    `rows` holds the metric on all blocks, and then with each group left out. `units` holds the
    groups' sizes.
    """
    size = float(np.sum((1 - units / units.sum()) * (rows[1:] - rows[0])))
    return Bias(size, -_MEAN_MARGIN * size) if abs(size) > 1e-9 * abs(rows[0]) else Bias()


def user_bands(rows: Array, units: Array) -> tuple[Array, Array]:
    """Return bounds that hold for all users of one drop at once, by Bonferroni's rule.

    A percentile or the minimum of each bound then bounds that of the true values, even where the
    users are too alike to be told apart. `rows` are as in `of_one_drop`, with a column a user.
    """
    errors = np.sqrt(np.sum(deviations(rows[0], rows[1:], units) ** 2, axis=0))
    reach = student(len(units), tail=0.025 / rows.shape[1]) * errors
    return rows[0] - reach, rows[0] + reach
