"""Holds the strategies that decide for each user alone, and the baselines."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.allocation.partition.problem import PartitionProblem


def kappa(drop: PartitionProblem) -> Array:
    """Choose SP wherever C exceeds Theorem 1's κ. If pilots run out, the lowest κ comes first."""
    cells, users = drop.shape
    squares, pilots = drop.gains.reshape(cells, -1) ** 2, drop.tp_pilots
    sharing = pilots[: cells * users, None] == pilots
    np.fill_diagonal(sharing, False)
    contamination = (sharing.reshape(cells, users, -1) * squares[:, None]).sum(axis=2)
    with np.errstate(divide="ignore"):
        thresholds = squares.sum(axis=1)[:, None] / (1 - drop.frame.data_fraction) / contamination
    return drop.best(-thresholds, drop.max_sp_users > thresholds)


def distance(drop: PartitionProblem, *, sp_radius_m: float) -> Array:
    """Choose SP beyond a radius. If pilots run out, the farthest user comes first."""
    assert drop.distance_m is not None, "validation refuses this strategy for gain tables"
    metres = drop.distance_m.round(6)  # users on one ring are equally far
    return drop.best(metres, metres > sp_radius_m)


def random(drop: PartitionProblem, *, random_share: float) -> Array:
    """Choose that share of the managed users at random, rounded to whole users."""
    rank = drop.rng.permutation(drop.shape[0] * drop.shape[1]).reshape(drop.shape)
    return drop.best(-rank, rank < int(random_share * rank.size + 0.5))


def all_tp(drop: PartitionProblem) -> Array:
    """Choose no SP user."""
    return np.zeros(drop.shape, bool)
