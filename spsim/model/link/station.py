"""Holds what a base station knows before a block arrives: the allocation and the channel prior."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array, Precision
from spsim.kernels.jit import compiled
from spsim.model.allocation.base import Allocation
from spsim.model.allocation.frame import Frame
from spsim.model.channel.base import ChannelPrior
from spsim.model.link.memo import Memo
from spsim.model.settings import Settings


class StationArrays(NamedTuple):
    """Gives compiled code the fields of a `Station`, its `Allocation` and its `Frame`."""

    book: Array
    pilot_norm: Array
    pilot: Array
    data_amplitude: Array
    pilot_symbols: int
    gains: Array
    slot_pilot: Array
    sigma: float


@dataclass(eq=False)
class Station:
    """Holds one station's received gains and its order of the pilots, in several drops.

    Pilots are put in *slots*: those of the cell's own K users first, then the others in use by
    their strongest user's gain, then the unused ones. A receiver asks for the first few slots,
    and the sampler draws only the rows in which their estimates lie.
    """

    allocation: Allocation
    prior: ChannelPrior
    memo: Memo = field(default_factory=Memo)  # work that its receivers have in common

    def __post_init__(self) -> None:
        s, self.cell = self.prior.links.settings, self.prior.links.cell
        self.frame: Frame = self.allocation.frame
        self.antennas, self.noise_power = s.antennas, s.noise_power
        self.own = self.allocation.served_by(self.cell)
        self.users: int = self.own.stop - self.own.start
        self.gains: Array = self.prior.gains * self.allocation.power  # b [drop, n]
        slots = _assign_slots(
            self.gains, self.allocation.pilot, self.own.start, self.users, self.frame.symbols
        )
        self.ranking = slots[0]  # users by decreasing gain, ties by lowest index [drop, n]
        self.slot_pilot = slots[1]  # the pilot in each slot [drop, slot]
        self.user_slot = slots[2]  # the slot of each user's pilot [drop, n]
        self.tracked = slots[3]  # whether a user stands for its pilot: our own, else the strongest

    def arrays(self, dtype: Precision) -> StationArrays:
        """Return what compiled code needs, with the pilot book in this precision."""
        frame, allocation = self.frame, self.allocation
        sent = frame.book(dtype), frame.pilot_norm, allocation.pilot, allocation.data_amplitude
        sigma = self.noise_power**0.5
        return StationArrays(*sent, frame.pilot_symbols, self.gains, self.slot_pilot, sigma)

    def bin_powers(self, d: int) -> Array:
        """Return D² [n, kind of bin], the power of each user's data in one drop.

        The kinds are the bin of each slot's pilot, and last of all the bins without a pilot.
        """
        pilots = self.slot_pilot[d, : self.frame.most_pilots]
        sends = np.ones((self.gains.shape[1], pilots.size + 1))
        sends[:, :-1] = self.allocation.data_mask(np.array([d]))[0][:, pilots]
        return np.asarray(sends * self.allocation.data_amplitude[d, :, None] ** 2)

    def spanned(self, s: Settings) -> int:
        """Return how many antennas one combiner of this method typically spans."""
        return s.antennas

    @cached_property
    def total_gain(self) -> Array:
        """Return S = Σ b_n [drop]."""
        return np.asarray(self.gains.sum(axis=1))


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
