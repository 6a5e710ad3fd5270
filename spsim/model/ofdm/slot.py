"""Lays out the pilots and the data of a slot.

    TP user k of reuse group γ:  q_n on the subcarriers f mod rK = γK + k of P symbols, then data
    SP user with pilot p:        λ·exp(−j2π·p·g·c/C) + ρ·x on the data elements c = 0 … C − 1

q_n(i) = exp(j2π·(48271^(nG + i + 1) mod μ)/μ), with μ = 2³¹ − 1, scrambles the pilots as 5G does.

Arrays list the elements in *frame order*: the τ = PF of the pilot symbols first, and then the C
that carry data. A slot thus looks to the engine like any other frame.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from spsim.kernels.arrays import Array, power
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.pilots import by_index, pilot_count, sp_pilots_on_offer
from spsim.model.ofdm.correlation import Correlation
from spsim.model.settings import Settings
from spsim.model.theory.power import optimal_data_fraction

_DMRS_POSITIONS = {1: (2,), 2: (2, 11), 3: (2, 7, 11), 4: (2, 5, 8, 11)}  # 5G's, of 14 symbols
_MULTIPLIER, _MODULUS = 48271, 2**31 - 1
_AVOIDED_SHARE = 1e-3  # of the channel's power lies outside the directions that `auto` avoids


@dataclass(frozen=True)
class Slot:
    """Describes where one kind of frame puts its pilots on a grid. It is the same in every drop."""

    kind: str  # 'tp', 'sp' or 'hybrid'
    settings: Settings

    @cached_property
    def correlation(self) -> Correlation:
        return Correlation.of(self.settings)

    @cached_property
    def pilot_times(self) -> Array:
        """Return the numbers of the P symbols that carry TP pilots."""
        symbols, count = self.settings.ofdm_symbols, self.settings.dmrs_symbols
        if self.kind == "sp":
            return np.arange(0)
        if symbols == 14:
            return np.array(_DMRS_POSITIONS[count])
        return (2 * np.arange(count) + 1) * symbols // (2 * count)

    @cached_property
    def times(self) -> Array:
        """Return the numbers of all T symbols, in frame order."""
        rest = np.setdiff1d(np.arange(self.settings.ofdm_symbols), self.pilot_times)
        return np.concatenate([self.pilot_times, rest])

    @property
    def subcarriers(self) -> int:
        return self.settings.grid_shape[1]

    @cached_property
    def order(self) -> Array:
        """Return the number i = tF + f of each element in frame order [element]."""
        return np.ravel(self.times[:, None] * self.subcarriers + np.arange(self.subcarriers))

    @cached_property
    def places(self) -> Array:
        """Return the place in frame order of each element i = tF + f [i]."""
        return np.argsort(self.order)

    @property
    def pilot_elements(self) -> int:
        """Return τ = PF."""
        return len(self.pilot_times) * self.subcarriers

    @property
    def data_elements(self) -> int:
        """Return C = G − τ."""
        return len(self.order) - self.pilot_elements

    @property
    def comb(self) -> int:
        """Return rK, the distance between the subcarriers of one TP pilot."""
        return self.settings.pilot_reuse * self.settings.users

    @cached_property
    def sp_pilots(self) -> int:
        """Return Q, the number of SP pilots on offer."""
        s = self.settings
        if self.kind == "hybrid":
            return min(s.managed_cells * s.users, self.data_elements)
        if self.kind == "tp":
            return 0
        by_rule = s.pilot_assignment != "index"
        return pilot_count("sp", s) if by_rule else int(by_index("sp", s).max()) + 1

    @cached_property
    def stride(self) -> int:
        """Return g. For `auto` it is the smallest whose cost is within 0.1% of the least."""
        given, count, size = self.settings.sp_stride, self.sp_pilots, self.data_elements
        if not isinstance(given, str):
            return given
        leakage, strides = self._leakage(), np.arange(1, max(size // 2, 1) + 1)
        costs = np.zeros(len(strides))
        for k in range(1, count):
            costs += (count - k) * leakage[k * strides % size]
        return int(strides[np.argmax(costs <= 1.001 * costs.min() + 1e-9)])

    def _leakage(self) -> Array:
        """Return Λ(δ) = Σ |R_cc'|²·cos(2πδ(c − c')/C)/C², the leakage over δ columns [δ]."""
        width, size = self.subcarriers, self.data_elements
        times, shifts = self.times[len(self.pilot_times) :], np.arange(1 - width, width)
        across = (width - abs(shifts)) * power(self.correlation.in_frequency[abs(shifts)])
        rows = np.arange(len(times))
        along = linalg.toeplitz(self.correlation.in_time)[np.ix_(times, times)] ** 2
        along = np.bincount(((rows[:, None] - rows) % len(rows)).ravel(), along.ravel())
        distances = (rows[:, None] * width + shifts) % size
        sums = np.bincount(distances.ravel(), np.outer(along, across).ravel(), size)
        return np.asarray(np.fft.fft(sums).real / size**2)

    @cached_property
    def directions(self) -> int:
        """Return the number of directions around each pilot that SP data avoids."""
        s = self.settings
        if s.sp_data == "plain" or self.kind == "tp":
            return 0
        if isinstance(s.sp_directions, str):
            return self.correlation.size(_AVOIDED_SHARE)
        return min(s.sp_directions, self.correlation.size(0))

    @property
    def silent_symbols(self) -> int:
        """Return how many data symbols an SP user gives up to avoid pilots."""
        return self.directions * (
            self.settings.users if self.settings.sp_data == "avoid-cell" else 1
        )

    def frame(self) -> "GridFrame":
        """Return the frame that partitions, powers and the engine take this slot for."""
        s, training, symbols = self.settings, self.pilot_elements, self.data_elements
        fraction = 0.5 if self.kind == "tp" else s.data_fraction
        if isinstance(fraction, str):
            fraction = optimal_data_fraction(
                antennas=s.antennas,
                all_users=sp_pilots_on_offer("sp", s) if self.kind == "sp" else self.sp_pilots,
                symbols=symbols,
                exact=fraction == "exact",
            )
        boost, most = 10 ** (s.pilot_boost_db / 10), training + self.sp_pilots
        sizes = training, symbols, fraction, symbols, most, boost, self.silent_symbols
        return GridFrame(*sizes, slot=self)

    def unit_pilots(self, numbers: Array) -> Array:
        """Return each user's pilot at unit energy [n, element]. SP pilots are numbered from τ."""
        training, size = self.pilot_elements, self.data_elements
        scrambling = _scrambling(len(numbers), len(self.order))[:, self.order]
        out = np.zeros(scrambling.shape, complex)
        for n, number in enumerate(numbers):
            if number < training:
                own = np.flatnonzero(np.arange(training) % self.subcarriers % self.comb == number)
                out[n, own] = scrambling[n, own] / scrambling[n, own[0]]
            elif self.settings.sp_pilots == "random":
                out[n, training:] = scrambling[n, training:]
            else:
                turns = (number - training) * self.stride % size * np.arange(size) % size
                out[n, training:] = np.exp(-2j * np.pi * turns / size)
        return np.asarray(out / np.linalg.norm(out, axis=1, keepdims=True))


@dataclass(frozen=True, kw_only=True)
class GridFrame(Frame):
    """Describes a frame whose pilots are those of a slot, and not rows of a book."""

    slot: Slot

    def as_sent(self, pilot: Array) -> Array:
        """Return all users' pilots […, n, element] from their numbers […, n] in one drop."""
        numbers = pilot.reshape(-1, pilot.shape[-1])[0]
        found = self.slot.unit_pilots(numbers) * self.pilot_norm[numbers, None]
        return np.broadcast_to(found, (*pilot.shape, self.symbols))


@lru_cache(maxsize=256)
def slot_of(kind: str, s: Settings) -> Slot:
    """Return the slot of this kind of frame, with what has been worked out about it before."""
    return Slot(kind, s)


@lru_cache(maxsize=2)
def _scrambling(users: int, elements: int) -> Array:
    """Return q_n(i) [n, i]."""
    powers = np.array([_MULTIPLIER], np.int64)
    while len(powers) < users * elements:
        powers = np.concatenate([powers, powers * powers[-1] % _MODULUS])
    turns = powers[: users * elements].reshape(users, elements) / _MODULUS
    return np.asarray(np.exp(2j * np.pi * turns))
