"""Holds what a base station knows of a slot before it arrives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array, Precision, power
from spsim.model.allocation.base import Allocation
from spsim.model.link.station import Station
from spsim.model.ofdm.avoidance import Reflection, empty_symbols
from spsim.model.ofdm.correlation import lost_share
from spsim.model.ofdm.prior import GridPrior
from spsim.model.ofdm.slot import GridFrame, Slot


@dataclass(frozen=True)
class GridAllocation(Allocation):
    """Says what each user sends on a slot."""

    frame: GridFrame

    def data_mask(self, drop: Array, users: slice = slice(None)) -> Array:
        frame, sp = self.frame, self.sp[drop, users]
        mask = np.ones((*sp.shape, frame.symbols), bool)
        mask[:, :, : frame.pilot_symbols] = False
        empty = frame.pilot_symbols + empty_symbols(frame.silent_symbols, frame.data_symbols)
        mask[:, :, empty] = ~sp[..., None]
        return mask


class GridStation(Station):
    """Sees the slot of one drop. Elements are in frame order, and arrays have no axis for drops."""

    allocation: GridAllocation
    prior: GridPrior

    @property
    def slot(self) -> Slot:
        return self.allocation.frame.slot

    @cached_property
    def root_gains(self) -> Array:
        """Return √b [n]."""
        (gains,) = self.gains
        return np.asarray(np.sqrt(gains))

    @cached_property
    def functions(self) -> int:
        """Return J, the number of functions that make up each channel."""
        return self.slot.correlation.size(lost_share(self.total_gain[0], self.noise_power))

    @property
    def rows(self) -> int:
        """Return the number of rows of Y, which are antennas or stand for them."""
        return self.prior.rows(self.functions)

    def basis(self, dtype: Precision = np.complex128) -> Array:
        """Return Φᵀ [k, element]."""

        def compute() -> Array:
            rows = self.slot.correlation.basis(self.functions)
            return np.ascontiguousarray(rows[:, self.slot.order], dtype)

        return self.memo.once(("basis", dtype), compute)

    @cached_property
    def pilots(self) -> Array:
        """Return π as it is sent, before the gains [n, element]."""
        return np.array(self.frame.as_sent(self.allocation.pilot[0]))

    @property
    def amplitude(self) -> Array:
        """Return d, the amplitude of each user's data symbols [n]."""
        return np.asarray(self.allocation.data_amplitude[0])

    @cached_property
    def data_power(self) -> Array:
        """Return the mean power of each user's data on a data element [n]."""
        return np.where(self.allocation.sp[0], self.frame.data_fraction, 1.0)

    @cached_property
    def disturbance(self) -> Array:
        """Return D, the power of noise and data [element]."""
        with_data = np.arange(self.frame.symbols) >= self.frame.pilot_symbols
        return np.asarray(self.noise_power + with_data * (self.gains[0] @ self.data_power))

    @cached_property
    def reflections(self) -> list[Reflection]:
        """Return how the SP users spread their data, unless `sp_data` is plain."""
        if not self.frame.silent_symbols:
            return []
        slot, data = self.slot, slice(self.frame.pilot_symbols, None)
        smooth = slot.correlation.basis(slot.directions)[:, slot.order[data]]
        size, found = self.frame.silent_symbols // slot.directions, []
        for first in np.flatnonzero(self.allocation.sp[0])[::size].tolist():
            users = slice(first, first + size)
            directions = smooth[:, None] * self.pilots[users, data]
            found.append(Reflection.of(users, directions.reshape(-1, directions.shape[2])))
        return found

    def data_covariance(self) -> Array:
        """Return Σ b_n·d_n²·E[x_n·x_nᴴ] [c, c], for the data as it lies on the elements."""
        powers = self.gains[0] * self.amplitude**2
        found = powers.sum() * np.eye(self.frame.data_symbols, dtype=complex)
        for each in self.reflections:
            found -= powers[each.users].sum() * each.avoided @ each.avoided.conj().T
        return np.asarray(found)

    @cached_property
    def strengths(self) -> Array:
        """Return the energy of each function over the slot, whose sum is G [k]."""
        return np.asarray(power(self.basis()).sum(axis=1))

    def virtual_symbols(self, sent: Array) -> Array:
        """Return S[nk, i] = √b_n·Φ[i, k]·s_n(i), for the signals s [n, first elements]."""
        scaled = sent * self.root_gains[:, None].astype(sent.real.dtype)
        basis = self.basis(sent.dtype.type)[:, : sent.shape[1]]
        return np.asarray((scaled[:, None] * basis).reshape(-1, sent.shape[1]))
