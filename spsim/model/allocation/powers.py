"""Chooses each user's share p ≤ 1 of full power, on the matched filter's predicted SINR."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream
from spsim.model.allocation.base import Allocation
from spsim.model.allocation.drop import Drop, Strategy
from spsim.model.theory.network import NetworkSinr

_LOWEST_POWER, _AGREEMENT, _MOST_STEPS = 1e-6, 1e-3, 10_000


@dataclass(eq=False, kw_only=True)
class PowerProblem(Drop):
    """This is the `drop` that a power rule gets. It covers all cells."""

    allocation: Allocation  # at full power
    stream = Stream.POWERS

    @property
    def pilots(self) -> Array:
        """Return each user's pilot number [cell, user]. A hybrid's SP pilots start at τ."""
        return np.array(self.allocation.pilot[self.place].reshape(self.shape))

    @property
    def sp(self) -> Array:
        """Return the mask of SP users [cell, user]."""
        return np.array(self.allocation.sp[self.place].reshape(self.shape))

    @cached_property
    def prediction(self) -> NetworkSinr:
        sent, d = self.allocation, self.place
        gains, link = self.drops.path_gains[d] * sent.power[d], sent.frame.link(self.settings)
        overlaps = self.overlaps if self.overlaps_at else None
        return NetworkSinr(gains, sent.pilot[d], sent.sp[d], link, overlaps)

    def predicted_sinr(self, p: ArrayLike) -> Array:
        """Return each user's predicted SINR [cell, user] at these shares of full power."""
        shares = np.broadcast_to(np.asarray(p, float), self.shape)
        return self.prediction.sinr(shares.ravel()).reshape(self.shape)


def full(drop: PowerProblem) -> Array:
    """Give every user full power."""
    return np.ones(drop.shape)


def max_min(drop: PowerProblem) -> Array:
    """Make all SINRs equal, by repeating p ← p/√SINR and scaling the largest p to 1."""
    p = np.ones(drop.shape)
    for _ in range(_MOST_STEPS):
        sinr = drop.predicted_sinr(p)
        if sinr.max() <= sinr.min() * (1 + _AGREEMENT):
            break
        p /= np.sqrt(sinr)
        p /= p.max()
    return p


def max_product(drop: PowerProblem) -> Array:
    """Maximise Σ ln SINR, which is concave in ln p."""
    from scipy.optimize import Bounds, minimize

    def loss(logs: Array) -> tuple[float, Array]:
        value, slopes = drop.prediction.log_product(np.exp(logs))
        return -value, -slopes

    start, bounds = np.zeros(drop.shape).ravel(), Bounds(np.log(_LOWEST_POWER), 0)
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12)
    return np.asarray(np.exp(found.x).reshape(drop.shape))


POWERS = {
    "full": Strategy(full, seconds=0.0),
    "max-min": Strategy(max_min, seconds=5e-3),
    "max-product": Strategy(max_product, seconds=5e-3),
}
