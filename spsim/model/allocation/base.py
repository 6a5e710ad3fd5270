"""Defines the allocation, which is the S of Y = H·S + W apart from the data themselves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.pilots import by_index
from spsim.model.settings import Settings


@dataclass(frozen=True)
class Allocation:
    """Says what each user sends in each of several drops, and which station serves it.

    User n sends √power·(its pilot + data_amplitude·x_n).
    """

    frame: Frame
    pilot: Array  # each user's row of the frame's book [drop, n]
    sp: Array  # whether it is an SP user [drop, n]
    power: Array  # the factor on all its gains, after power control [drop, n]
    station: Array  # the number of the station that serves it, in rising order [n]

    def __post_init__(self) -> None:
        taken = np.sort(self.station * self.frame.symbols + self.pilot, axis=1)
        if (taken[:, 1:] == taken[:, :-1]).any():
            raise ValueError("two users of one cell have the same pilot: give each its own")

    def served_by(self, station: int) -> slice:
        """Return the users that this station detects."""
        return slice(*self.station.searchsorted([station, station + 1]).tolist())

    @cached_property
    def data_amplitude(self) -> Array:
        """Return d, which is ρ for an SP user and 1 for a TP user [drop, n]."""
        return np.where(self.sp, np.sqrt(self.frame.data_fraction), 1.0)

    @cached_property
    def pilot_norm(self) -> Array:
        """Return the norm of each user's pilot as it is sent [drop, n]."""
        return np.asarray(self.frame.pilot_norm[self.pilot])


def build_allocation(kind: str, s: Settings, drops: int, sp: Array | None = None) -> Allocation:
    """Return the allocation for so many drops. A hybrid needs `sp`, its SP users [drop, n]."""
    frame, pilot = Frame.of(kind, s), np.tile(by_index(kind, s), (drops, 1))
    if sp is None:
        sp = np.full(pilot.shape, kind == "sp")
    else:
        # If all managed users fit, each keeps its index, and so its cell's block of symbols.
        fits = s.managed_cells * s.users <= frame.data_symbols
        own = np.arange(s.all_users) if fits else sp.cumsum(axis=1) - 1
        pilot = np.where(sp, frame.pilot_symbols + own, pilot)
    power = np.where(sp, s.sp_power, 1.0)
    return Allocation(frame, pilot, sp, power, np.arange(s.all_users) // s.users)
