"""Defines the one frame behind TP, SP and hybrid systems: τ pilot symbols, then C data symbols.

    TP user:  [ pilot φ (τ symbols) | data x (C symbols)  ]
    SP user:  [ silent              | ρ·x + λ·p           ]

TP has no SP user, and pure SP has τ = 0.

If `sp_data` avoids pilots, the QAM symbols are the weights of the DFT's columns. Turning Y by that
DFT leaves the noise white, so such a frame is simulated in those columns, which are called *bins*.
Each pilot then lies in one bin, and the pilot book is the identity.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from spsim.kernels.arrays import Array, Precision
from spsim.model.allocation.pilots import (
    pilot_count,
    pilot_symbols,
    silent_symbols,
    sp_pilots_on_offer,
)
from spsim.model.settings import Settings
from spsim.model.theory.finite import LinkParameters
from spsim.model.theory.power import optimal_data_fraction


@dataclass(frozen=True)
class Frame:
    """Lays out a block's symbols and pilots. It is the same in every drop."""

    pilot_symbols: int  # τ
    data_symbols: int  # C
    data_fraction: float  # ρ²
    width: int  # an SP pilot spans so many symbols
    most_pilots: int  # no drop has more pilots in use, whatever its partition
    boost: float = 1.0  # g: a TP user's pilot power over its data power
    silent_symbols: int = 0  # the bins in which an SP user sends no data: 0, 1 or K

    @classmethod
    def of(cls, kind: str, s: Settings) -> "Frame":
        """Return the frame of this kind: 'tp', 'sp' or 'hybrid'."""
        training, offered = pilot_symbols(kind, s), sp_pilots_on_offer(kind, s)
        symbols, fraction = s.uplink_symbols - training, 0.5 if kind == "tp" else s.data_fraction
        if isinstance(fraction, str):
            fraction = optimal_data_fraction(
                antennas=s.antennas, all_users=offered, symbols=symbols, exact=fraction == "exact"
            )
        width = s.users if s.sp_pilots == "block-diagonal" else symbols
        if kind == "sp" and s.pilot_assignment != "index":
            offered = min(pilot_count(kind, s), s.all_users)
        boost = 10 ** (s.pilot_boost_db / 10)
        return cls(training, symbols, fraction, width, training + offered, boost, silent_symbols(s))

    @property
    def symbols(self) -> int:
        """Return C_u = τ + C."""
        return self.pilot_symbols + self.data_symbols

    @property
    def tp_power(self) -> float:
        """Return the power of a TP user's data, at which a boost leaves its energy unchanged."""
        return self.symbols / (self.boost * self.pilot_symbols + self.data_symbols)

    @property
    def sp_amplitude(self) -> float:
        """Return ρ·√(C/C_n), the amplitude of an SP user's data in its C_n data symbols."""
        stretch = self.data_symbols / (self.data_symbols - self.silent_symbols)
        return float(np.sqrt(self.data_fraction * stretch))

    def book(self, dtype: Precision) -> Array:
        """Return a unitary matrix [pilot, symbol]: the τ TP pilots, and then the C SP pilots."""
        if self.silent_symbols:
            return _pilot_book(0, self.symbols, 1, dtype)
        return _pilot_book(self.pilot_symbols, self.symbols, self.width, dtype)

    @cached_property
    def pilot_norm(self) -> Array:
        """Return the norm with which each row of the book is sent: √(gτ) or λ√C [pilot]."""
        energies = self.boost * self.pilot_symbols, self.data_symbols * (1 - self.data_fraction)
        return np.repeat(np.sqrt(energies), (self.pilot_symbols, self.data_symbols))

    def as_sent(self, pilot: Array) -> Array:
        """Return these rows of the book, with their power […, symbol]."""
        return np.asarray(self.book(np.complex128)[pilot] * self.pilot_norm[pilot][..., None])

    def link(self, s: Settings) -> LinkParameters:
        """Return the sizes that the closed forms take."""
        sizes = s.antennas, self.pilot_symbols, self.data_symbols, self.data_fraction, s.noise_power
        return LinkParameters(*map(float, (*sizes, self.boost, self.tp_power)))


@lru_cache(maxsize=8)
def _pilot_book(training: int, symbols: int, width: int, dtype: Precision) -> Array:
    """It is block diagonal: a DFT on the τ training symbols, then DFTs of `width` symbols each."""
    book = np.zeros((symbols, symbols), dtype)
    for start, stop in pairwise(sorted({0, *range(training, symbols, width), symbols})):
        book[start:stop, start:stop] = np.fft.fft(np.eye(stop - start), norm="ortho")
    return book
