"""Defines the allocation, which gives each user's pilot, power and serving station."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.allocation.frame import Frame
from spsim.model.settings import Settings


@dataclass(frozen=True)
class Allocation:
    """Says what each user sends in each of several drops, and which station serves it.

    User n sends √power·(its pilot + data_amplitude·x_n).
    """

    frame: Frame
    pilot: Array  # each user's row of the frame's book [drop, n]
    sp: Array  # whether it is an SP user [drop, n]
    power: Array  # the factor on all its gains, power control included [drop, n]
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
        """Return d [drop, n], which is 1 for a TP user, and ρ for an SP user on a plain frame."""
        return np.where(self.sp, self.frame.sp_amplitude, 1.0)

    @cached_property
    def pilot_norm(self) -> Array:
        """Return the norm of each user's pilot as it is sent [drop, n]."""
        return np.asarray(self.frame.pilot_norm[self.pilot])

    @property
    def mean_power(self) -> Array:
        """Return each user's transmit power over a block, which a boost leaves alone [drop, n]."""
        return np.asarray(self.power / np.where(self.sp, 1.0, self.frame.tp_power))

    def data_mask(self, drop: Array, users: slice = slice(None)) -> Array:
        """Return where whole cells' users send data [drop, user, symbol of the block]."""
        frame, pilot, sp = self.frame, self.pilot[drop, users], self.sp[drop, users]
        mask = np.ones((*pilot.shape, frame.symbols), bool)
        if count := frame.silent_symbols:  # a user avoids its own pilot, or all K of its cell
            avoided = np.repeat(pilot.reshape(len(pilot), -1, count), count, axis=1)
            np.put_along_axis(mask, avoided, ~sp[..., None], axis=2)
        mask[:, :, : frame.pilot_symbols] = False
        return mask


def build_allocation(
    frame: Frame, s: Settings, pilots: Array, control: Array, sp: Array | None = None
) -> Allocation:
    """Return the allocation at full power, from arrays [drop, n].

    `control` is the factor of power control. A hybrid needs `sp`, and only its TP users keep their
    `pilots`.
    """
    if sp is None:
        sp = np.full(pilots.shape, not frame.pilot_symbols)
    else:
        # If all managed users fit, each keeps its index, and so its cell's block of symbols.
        fits = s.managed_cells * s.users <= frame.data_symbols
        own = np.arange(s.all_users) if fits else sp.cumsum(axis=1) - 1
        pilots = np.where(sp, frame.pilot_symbols + own, pilots)
    power = control * np.where(sp, s.sp_power, frame.tp_power)
    return Allocation(frame, pilots, sp, power, np.arange(s.all_users) // s.users)
