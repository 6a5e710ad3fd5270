"""Assigns pilots to the users of each cell."""

from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream
from spsim.model.allocation.drop import Drop, Strategy

_MOST_PASSES = 10


@dataclass(eq=False, kw_only=True)
class PilotProblem(Drop):
    """This is the `drop` that a pilot assignment gets. It covers all cells."""

    pilot_count: int  # P: the pilots are numbered from 0 to P − 1
    by_index: Array  # what `index` assigns [cell, user]
    free: bool  # whether every pilot is open to every cell, with no reuse pattern
    stream = Stream.PILOTS

    def open_pilots(self, cell: int) -> Array:
        """Return the pilots that a cell may take: all P, or those of its reuse group."""
        return np.arange(self.pilot_count) if self.free else np.array(self.by_index[cell])


def index(drop: PilotProblem) -> Array:
    """Assign the pilots in the order of the users."""
    return drop.by_index


def random(drop: PilotProblem) -> Array:
    """Let each cell draw its K pilots from those that are open to it."""
    cells, users = drop.shape
    return np.array([drop.rng.permutation(drop.open_pilots(j))[:users] for j in range(cells)])


def greedy(drop: PilotProblem, *, use_overlaps: bool = True) -> Array:
    """Let each cell in turn take the K pilots that lower the network's contamination most.

    With b and R at user m's station, and "co" the users on its pilot, the contamination is

        Σ_m Σ_{n ∈ co, n ≠ m} (b_n/b_m)²·tr(R_m·R_n)/(M·b_m·b_n)
    """
    from scipy.optimize import linear_sum_assignment

    cells, users = drop.shape
    harm = np.empty((cells, users, cells * users))  # [cell of m, user m, n]
    for j, gains in enumerate(drop.gains):
        harm[j] = (gains.ravel() / gains[j, :, None]) ** 2
        if use_overlaps and drop.overlaps_at:
            harm[j] *= drop.overlaps_at(j)[j * users : (j + 1) * users]
        harm[j, :, j * users : (j + 1) * users] = 0
    pairs = harm.reshape(cells * users, -1)
    mutual, pilots = (pairs + pairs.T).reshape(harm.shape), drop.by_index.copy()
    for _ in range(_MOST_PASSES):
        before = pilots.copy()
        for j in range(cells):
            costs = np.array([np.bincount(pilots.ravel(), m, drop.pilot_count) for m in mutual[j]])
            own, chosen = linear_sum_assignment(costs[:, drop.open_pilots(j)])
            best = drop.open_pilots(j)[chosen]
            if costs[own, best].sum() < costs[own, pilots[j]].sum() * (1 - 1e-12):
                pilots[j] = best
        if (pilots == before).all():
            break
    return pilots


ASSIGNMENTS = {
    "index": Strategy(index, seconds=0.0),
    "random": Strategy(random),
    "greedy": Strategy(greedy, seconds=2e-3),
}
