"""Assigns pilots and chooses SP users in a cell-free network, and defines what plug-ins get."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream
from spsim.model.allocation.drop import Drop, Strategy
from spsim.model.cell_free.allocation import masters


@dataclass(eq=False)
class CellFreeDrop(Drop):
    """Shows one drop to a rule that returns one value for each user, so `shape` is (users,)."""

    @cached_property
    def gains(self) -> Array:
        """Return β [station, user], before power control."""
        return np.array(self.drops.path_gains[self.place])

    @property
    def master(self) -> Array:
        """Return each user's strongest station [user]."""
        return masters(self.gains)

    @cached_property
    def distance_m(self) -> Array | None:
        """Return each link's length on the ground [station, user], or None for a gain table."""
        found = [self.drops.reach(self.place, j) for j in range(len(self.gains))]
        return None if found[0] is None else np.abs(np.array(found))

    @cached_property
    def angle_deg(self) -> Array | None:
        """Return θ [station, user], or None for a table without angles."""
        found = [self.drops.angles(self.place, j) for j in range(len(self.gains))]
        return None if found[0] is None else np.degrees(np.array(found))

    @cached_property
    def overlaps(self) -> Array:
        """Return tr(R_i R_j)/(M·β_i·β_j) [station, user, user]."""
        stations, users = self.gains.shape
        if self.overlaps_at:
            return np.array([self.overlaps_at(j) for j in range(stations)])
        return np.broadcast_to(1.0, (stations, users, users))


@dataclass(eq=False, kw_only=True)
class PilotChoice(CellFreeDrop):
    """This is the `drop` that a pilot assignment gets. TP and SP users are assigned apart."""

    pilot_count: int  # P: the pilots are numbered from 0 to P − 1
    wanted: Array  # the users who share these pilots; the others' numbers are ignored [user]
    stream = Stream.PILOTS

    @property
    def by_index(self) -> Array:
        """Return what `index` assigns [user]."""
        return np.asarray((self.wanted.cumsum() - 1) % self.pilot_count)


@dataclass(eq=False, kw_only=True)
class PartitionChoice(CellFreeDrop):
    """This is the `drop` that a partition strategy gets."""

    tp_pilots: Array  # the pilot that each user has if all are TP [user]

    @property
    def max_sp_users(self) -> int:
        """Return the number of users, since SP users can share pilots."""
        return self.shape[0]

    @cached_property
    def contamination(self) -> Array:
        """Return Σ_{n on m's pilot, n ≠ m} Σ_l β_lm·β_ln / Σ_l β_lm² if all are TP [user m]."""
        gains = self.gains / self.gains.max()
        products = gains.T @ gains
        sharing = (self.tp_pilots[:, None] == self.tp_pilots) & ~np.eye(len(products), dtype=bool)
        return np.asarray((products * sharing).sum(axis=1) / products.diagonal())


@dataclass(eq=False, kw_only=True)
class PowerChoice(CellFreeDrop):
    """This is the `drop` that a power rule gets."""

    pilots: Array  # each user's pilot number; a hybrid's SP pilots start at τ [user]
    sp: Array  # whether it is an SP user [user]
    serves: Array  # whether a station serves it [station, user]
    stream = Stream.POWERS


def index(drop: PilotChoice) -> Array:
    """Give the i-th user pilot i mod P."""
    return drop.by_index


def shuffled(drop: PilotChoice) -> Array:
    """Shuffle the pilots that `index` gives, so that each still has as many users."""
    pilots = drop.by_index
    pilots[drop.wanted] = drop.rng.permutation(pilots[drop.wanted])
    return pilots


def greedy(drop: PilotChoice) -> Array:
    """Give each user past the first P the pilot with the least Σβ so far at its master.

    This is the assignment of Demir, Björnson and Sanguinetti (2021).
    """
    pilots, master = drop.by_index, drop.master
    load = np.zeros((len(drop.gains), drop.pilot_count))
    for place, n in enumerate(np.flatnonzero(drop.wanted)):
        if place >= drop.pilot_count:
            pilots[n] = load[master[n]].argmin()
        load[:, pilots[n]] += drop.gains[:, n]
    return pilots


def contaminated(drop: PartitionChoice, *, sp_users: int) -> Array:
    """Choose the `sp_users` users who would have the most pilot contamination as TP users."""
    mask = np.zeros(drop.shape, bool)
    mask[np.argsort(-drop.contamination, kind="stable")[:sp_users]] = True
    return mask


def random_users(drop: PartitionChoice, *, random_share: float) -> Array:
    """Choose that share of the users at random, rounded to whole users."""
    return np.asarray(drop.rng.permutation(drop.shape[0]) < int(random_share * drop.shape[0] + 0.5))


def all_tp(drop: PartitionChoice) -> Array:
    """Choose no SP user."""
    return np.zeros(drop.shape, bool)


ASSIGNMENTS = {"index": index, "random": shuffled, "greedy": greedy}
PARTITIONS = {
    "contaminated": Strategy(contaminated),
    "random": Strategy(random_users),
    "all-tp": Strategy(all_tp),
}
