"""The one frame behind TP, SP and hybrid systems: τ pilot symbols and a mask of SP users.

    TP user:  [ pilot φ (τ symbols) | data x (C symbols)  ]
    SP user:  [ silent              | ρ·x + λ·p           ]

TP has no SP user, and pure SP has τ = 0.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from spsim.kernels.arrays import Array, Precision
from spsim.model.network.cells import Layout
from spsim.model.settings import Settings
from spsim.model.theory.power import optimal_data_fraction


def pilot_symbols(kind: str, settings: Settings) -> int:
    """τ of a frame of this kind: 'tp', 'sp' or 'hybrid'."""
    return 0 if kind == "sp" else settings.pilot_reuse * settings.users


def sp_reuse(settings: Settings) -> int | None:
    """The reuse pattern of a pure SP frame; None if every user has a pilot of its own."""
    s = settings
    if s.sp_reuse != "auto":
        return int(s.sp_reuse)
    if s.all_users <= s.uplink_symbols:
        return None
    return max((r for r in Layout.of(s).patterns if r * s.users <= s.uplink_symbols), default=1)


def reused_pilots(settings: Settings, reuse: int | None) -> Array:
    """Pilot numbers [n]: group·K + k, where without reuse each cell is a group."""
    groups = np.arange(settings.cells) if reuse is None else Layout.of(settings).reuse_groups(reuse)
    return (groups[:, None] * settings.users + np.arange(settings.users)).ravel()


def sp_pilots_on_offer(kind: str, settings: Settings) -> int:
    """The number of distinct SP pilots, which stands for LK in (31)."""
    s = settings
    if kind == "sp":
        return len(set(reused_pilots(s, sp_reuse(s)).tolist()))
    if kind == "hybrid":
        return min(s.managed_cells * s.users, s.uplink_symbols - pilot_symbols(kind, s))
    return 0


def data_fraction(kind: str, settings: Settings) -> float:
    """ρ², the share of an SP user's power that goes to data."""
    if kind == "tp":
        return 0.5  # it has no SP user
    if not isinstance(settings.data_fraction, str):
        return settings.data_fraction
    return optimal_data_fraction(
        antennas=settings.antennas,
        all_users=sp_pilots_on_offer(kind, settings),
        symbols=settings.uplink_symbols - pilot_symbols(kind, settings),
        exact=settings.data_fraction == "exact",
    )


@lru_cache(maxsize=8)
def pilot_book(training: int, symbols: int, width: int, dtype: Precision) -> Array:
    """A unitary matrix whose rows are the τ TP pilots, then the C SP pilots.

    It is block diagonal: a DFT on the τ training symbols, then DFTs of `width` symbols each.
    """
    book = np.zeros((symbols, symbols), dtype)
    edges = sorted({0, *range(training, symbols, width), symbols})
    for start, stop in pairwise(edges):
        book[start:stop, start:stop] = np.fft.fft(np.eye(stop - start), norm="ortho")
    return book


@dataclass(frozen=True)
class Frame:
    """What each user sends, in each of several drops."""

    pilot_symbols: int  # τ
    data_symbols: int  # C
    data_fraction: float  # ρ²
    width: int  # an SP pilot spans so many symbols
    pilot: Array  # each user's row of the book [drop, n]
    sp: Array  # whether it is an SP user [drop, n]
    most_pilots: int  # no drop has more pilots in use, whatever its partition

    def book(self, dtype: Precision) -> Array:
        """Unit-norm pilots [pilot, symbol]."""
        symbols = self.pilot_symbols + self.data_symbols
        return pilot_book(self.pilot_symbols, symbols, self.width, dtype)

    def as_sent(self, pilot: Array) -> Array:
        """These rows of the book, with their power […, symbol]."""
        return np.asarray(self.book(np.complex128)[pilot] * self.pilot_norm[pilot][..., None])

    @cached_property
    def data_amplitude(self) -> Array:
        """ρ for an SP user, 1 for a TP user [drop, n]."""
        return np.where(self.sp, np.sqrt(self.data_fraction), 1.0)

    @cached_property
    def pilot_norm(self) -> Array:
        """The norm with which each row of the book is sent: √τ or λ√C [pilot]."""
        energies = self.pilot_symbols, self.data_symbols * (1 - self.data_fraction)
        return np.repeat(np.sqrt(energies), (self.pilot_symbols, self.data_symbols))


def build_frame(kind: str, settings: Settings, drops: int, mask: Array | None = None) -> Frame:
    """The frame for `drops` drops. A hybrid one needs `mask`, its SP users [drop, n]."""
    s = settings
    training = pilot_symbols(kind, s)
    symbols = s.uplink_symbols - training
    reused = reused_pilots(s, sp_reuse(s) if kind == "sp" else s.pilot_reuse)
    pilot = np.tile(reused, (drops, 1))
    if mask is None:
        mask = np.full(pilot.shape, kind == "sp")
    else:
        # If all managed users fit, each keeps its index, and so its cell's block of symbols.
        fits = s.managed_cells * s.users <= symbols
        own = np.arange(s.all_users) if fits else mask.cumsum(axis=1) - 1
        pilot = np.where(mask, training + own, pilot)
    return Frame(
        pilot_symbols=training,
        data_symbols=symbols,
        data_fraction=data_fraction(kind, s),
        width=s.users if s.sp_pilots == "block-diagonal" else symbols,
        pilot=pilot,
        sp=mask,
        most_pilots=training + sp_pilots_on_offer(kind, s),
    )
