"""What one base station knows before a block arrives: the gains, the pilots, the noise power."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spsim.kernels.arrays import Array, Precision
from spsim.kernels.jit import compiled
from spsim.model.allocation.frame import Frame
from spsim.model.channel.base import Covariances
from spsim.model.settings import Settings


class StationArrays(NamedTuple):
    """A station and its frame, for compiled code. `Station` and `Frame` explain the fields."""

    book: Array
    pilot_norm: Array
    pilot: Array
    data_amplitude: Array
    pilot_symbols: int
    gains: Array
    slot_pilot: Array
    sigma: float


@dataclass(frozen=True)
class Station:
    """A frame as one base station sees it, in each of several drops.

    Pilots are put in *slots*: those of the cell's own K users first, then the others in use by
    their strongest user's gain, then the unused ones. A receiver asks for the first few slots,
    and the sampler draws only the rows in which their estimates lie.
    """

    cell: int
    users: int
    antennas: int
    noise_power: float
    frame: Frame
    gains: Array  # b, with `sp_power` [drop, n]
    ranking: Array  # users by decreasing gain, ties by lowest index [drop, n]
    slot_pilot: Array  # the pilot in each slot [drop, slot]
    user_slot: Array  # the slot of each user's pilot [drop, n]
    tracked: Array  # whether a user stands for its pilot: the cell's own, else the strongest
    covariances: Covariances | None = None  # of the one drop, where the fading has any
    shared: dict[object, Any] = field(default_factory=dict)  # work that receivers have in common

    @property
    def own(self) -> slice:
        """The cell's own users."""
        return slice(self.cell * self.users, (self.cell + 1) * self.users)

    def known(self, dtype: Precision) -> StationArrays:
        f = self.frame
        return StationArrays(
            f.book(dtype),
            f.pilot_norm,
            f.pilot,
            f.data_amplitude,
            f.pilot_symbols,
            self.gains,
            self.slot_pilot,
            self.noise_power**0.5,
        )

    @cached_property
    def total_gain(self) -> Array:
        """S = Σ b_n [drop]."""
        return np.asarray(self.gains.sum(axis=1))

    @cached_property
    def weakest_gain(self) -> Array:
        """The least b among the cell's own users [drop]."""
        return np.asarray(self.gains[:, self.own].min(axis=1))


def build_station(
    settings: Settings,
    frame: Frame,
    cell: int,
    gains: Array,
    covariances: Covariances | None = None,
) -> Station:
    """`gains` is β [drop, n] at this cell's base station."""
    s = settings
    gains = gains * np.where(frame.sp, s.sp_power, 1.0)
    order = _assign_slots(gains, frame.pilot, cell * s.users, s.users, s.uplink_symbols)
    return Station(cell, s.users, s.antennas, s.noise_power, frame, gains, *order, covariances)


@compiled
def _assign_slots(
    gains: Array, pilot: Array, first: int, users: int, symbols: int
) -> tuple[Array, Array, Array, Array]:
    drops, all_users = gains.shape
    ranking, user_slot = np.empty_like(pilot), np.empty_like(pilot)
    slot_pilot, slot_of = np.empty((drops, symbols), np.int64), np.empty(symbols, np.int64)
    tracked = np.zeros((drops, all_users), np.bool_)
    for d in range(drops):
        # An insertion sort with a tolerance, since mirror images on a ring differ by rounding.
        for n in range(all_users):
            place = n
            while place and gains[d, n] > gains[d, ranking[d, place - 1]] * (1 + 1e-12):
                ranking[d, place] = ranking[d, place - 1]
                place -= 1
            ranking[d, place] = n
        slot_of[:] = -1
        used = 0
        for i in range(-users, all_users):
            n = first + users + i if i < 0 else ranking[d, i]
            if slot_of[pilot[d, n]] < 0:
                slot_of[pilot[d, n]], tracked[d, n] = used, True
                used += 1
            user_slot[d, n] = slot_of[pilot[d, n]]
        for p in range(symbols):
            if slot_of[p] < 0:
                slot_of[p] = used
                used += 1
            slot_pilot[d, slot_of[p]] = p
    return ranking, slot_pilot, user_slot, tracked
