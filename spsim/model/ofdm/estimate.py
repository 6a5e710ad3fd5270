"""Defines what the estimators on a grid give, and what receivers return to be scored."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.link.observation import Observation
from spsim.model.ofdm.station import GridStation
from spsim.model.receivers.base import Detection

ALL = slice(None)


class Estimate(Protocol):
    """Holds one slot's estimates in few numbers, since all of ĥ would not fit a cache."""

    def on(self, elements: slice, users: slice = ALL) -> Array:
        """Return ĥ [user, row, element] on elements that make up whole OFDM symbols."""


class GridEstimator(Protocol):
    """Estimates all channels of a slot from the pilots alone."""

    @property
    def error(self) -> Array:
        """Return ε, the power of each estimate's error on one antenna [n, element]."""

    def estimate(self, observation: Observation, block: int) -> Estimate:
        """Return the estimates in one block of a batch."""


@dataclass(frozen=True)
class Weights:
    """Holds estimates as the weights of the basis: ĥ_n(i) = √b_n·Σ_k Γ̂_nk·Φ[i, k]."""

    station: GridStation
    values: Array  # √b·Γ̂ [n, row, k]

    @classmethod
    def of(cls, station: GridStation, unit: Array) -> "Weights":
        """Return the estimates whose Γ̂ is this [n, row, k]."""
        roots = station.root_gains.astype(unit.real.dtype)
        return cls(station, np.multiply(unit, roots[:, None, None], order="C"))

    def on(self, elements: slice, users: slice = ALL) -> Array:
        values, basis = self.values[users], self.station.basis(self.values.dtype.type)
        found = values.reshape(-1, len(basis)) @ basis[:, elements]
        return np.asarray(found.reshape(*values.shape[:2], -1))


@dataclass(frozen=True)
class Listed:
    """Holds the estimates of the cell's own users on every element, as a plug-in gives them."""

    values: Array  # [own user, row, element]

    def on(self, elements: slice, users: slice = ALL) -> Array:
        return self.values[..., elements]


@dataclass(frozen=True)
class GridDetection(Detection):
    """Holds a receiver's output on a grid. Its `channels` are empty, and `estimates` has them."""

    estimates: tuple[Estimate, ...] = ()  # one for each block
    # A plug-in's estimates are at the antennas, and this takes weights [block, n, row, k] there.
    to_antennas: Callable[[Array], Array] = np.asarray

    @classmethod
    def of(cls, symbols: Array, error: Array | None, estimates: list[Estimate]) -> "GridDetection":
        return cls(symbols, symbols[:, :0], error, tuple(estimates))
