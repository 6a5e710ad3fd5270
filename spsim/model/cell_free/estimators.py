"""Estimates each link at its own station.

With z_p a station's LS estimate on pilot p, E_p that pilot's energy, and D_np the amplitude of user
n's data along it:

    Ψ_p = Σ_{n on p} R_n + (σ²I + [p is an SP pilot]·Σ_n D_np²·R_n)/E_p
    ĥ_n = R_n·Ψ_p⁻¹·z_p            Q_n = R_n − R_n·Ψ_p⁻¹·R_n

This follows Demir, Björnson and Sanguinetti (2021), with the users' data as further noise on an SP
pilot. Matrices are [station, n, M, M], or [station, n, 1, 1] for multiples of I.
"""

from abc import ABC, abstractmethod

import numpy as np

from spsim.kernels.arrays import Array, adjoint
from spsim.kernels.stacks import transform
from spsim.model.cell_free.processor import Processor
from spsim.model.link.observation import Observation
from spsim.model.settings import Settings

_ROUNDING = 1e-15  # of a matrix, relative to all the power that its station receives


class LinkEstimator(ABC):
    """Gives the estimates of all links, and the covariances of their errors."""

    errors: Array  # Q_n
    unknown: Array  # what Q_n becomes in the bin of n's pilot, where ĥ_n is not used

    def __init__(self, processor: Processor, size: int) -> None:
        self.processor = processor
        rounding = _ROUNDING * processor.station_antennas * processor.link_gains.sum(axis=1)
        self.noise: Array = (processor.noise_power + rounding)[:, None, None] * np.eye(size)

    def estimates(self, observation: Observation) -> Array:
        """Return ĥ in double precision [block, row, n]."""
        return observation.memo.once(self, lambda: self._estimates(observation))

    def in_bin(self, observation: Observation, pilot: int) -> Array:
        """Return what is left to detect in the bin of an SP pilot [block, row]."""
        return observation.received[:, :, pilot]

    @abstractmethod
    def _estimates(self, observation: Observation) -> Array: ...

    @abstractmethod
    def on_own_pilot(self, observation: Observation) -> Array:
        """Return the z_p that a detector subtracts with each user's pilot [block, row, n]."""


class MmseEstimator(LinkEstimator):
    """Estimates by MMSE. Without `shapes`, which are R/b, it takes R = b·I."""

    def __init__(self, processor: Processor, shapes: Array | None) -> None:
        r = processor.link_gains[..., None, None] * (1.0 if shapes is None else shapes)
        super().__init__(processor, r.shape[-1])
        allocation, pilots = processor.allocation, processor.allocation.pilot[0]
        self.unknown, self._filters, self.errors = r, np.empty_like(r), np.empty_like(r)
        for pilot in np.unique(pilots):
            sharing, rest = pilots == pilot, self.noise
            if allocation.sp[0, sharing].any():
                rest = rest + weighted_sum(r, processor.data_amplitudes(pilot) ** 2)
            own, rest = r[:, sharing], rest / processor.frame.pilot_norm[pilot] ** 2
            total = own.sum(axis=1, keepdims=True)
            self._filters[:, sharing] = own @ np.linalg.inv(total + rest[:, None])
            # Q = R·Ψ⁻¹·(Ψ − R) keeps its digits where Ψ is nearly R.
            errors = self._filters[:, sharing] @ (total - own + rest[:, None])
            self.errors[:, sharing] = (errors + adjoint(errors)) / 2

    def on_own_pilot(self, observation: Observation) -> Array:
        return np.asarray(np.take(observation.estimates, self.processor.user_slot[0], axis=2))

    def _estimates(self, observation: Observation) -> Array:
        stations, users, size, _ = self._filters.shape
        if size == 1:
            shrink = np.repeat(self._filters[..., 0, 0], self.processor.station_antennas, axis=0)
            return np.asarray(self.on_own_pilot(observation) * shrink)
        count, rows, slots = observation.estimates.shape
        split = observation.estimates.reshape(count, stations, size, slots).swapaxes(1, 2)
        z = np.ascontiguousarray(split, np.complex128).reshape(count, size, -1)
        source = (slots * np.arange(stations)[:, None] + self.processor.user_slot).ravel()
        found = transform(self._filters.reshape(-1, size, size), z, source)
        return found.reshape(count, size, stations, users).swapaxes(1, 2).reshape(count, rows, -1)


class TrueChannels(LinkEstimator):
    """Gives the channels themselves: ĥ = z = h and Q = 0."""

    def __init__(self, processor: Processor) -> None:
        super().__init__(processor, 1)
        self.errors = self.unknown = np.zeros((*processor.link_gains.shape, 1, 1))

    def on_own_pilot(self, observation: Observation) -> Array:
        return self.estimates(observation)

    def in_bin(self, observation: Observation, pilot: int) -> Array:
        """Subtract the pilots too, since their channels are known."""
        allocation = self.processor.allocation
        sent = (allocation.pilot[0] == pilot) * allocation.pilot_norm[0]
        return np.asarray(super().in_bin(observation, pilot) - self.estimates(observation) @ sent)

    def _estimates(self, observation: Observation) -> Array:
        return np.ascontiguousarray(observation.genie(), np.complex128)


def estimator_of(processor: Processor, s: Settings) -> LinkEstimator:
    """Return the estimator that `estimator` names. Methods with one allocation share it."""
    if s.estimator == "perfect":
        return processor.memo.once(TrueChannels, lambda: TrueChannels(processor))
    shapes = processor.prior.link_covariances if s.estimator == "mmse" else None
    key = MmseEstimator, shapes is None
    return processor.memo.once(key, lambda: MmseEstimator(processor, shapes))


def weighted_sum(matrices: Array, weights: Array) -> Array:
    """Return Σ_n weights[…, n]·matrices[station, n] as an array [station, …, size, size]."""
    stations, users, size, _ = matrices.shape
    found = weights @ matrices.reshape(stations, users, -1)
    return np.asarray(found.reshape(stations, *weights.shape[:-1], size, size))
