"""Strategies that decide for each user alone, and the baselines."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.allocation.partition.drop import Drop
from spsim.model.theory.paper import kappa_in_groups


def kappa(drop: Drop) -> Array:
    """SP wherever C exceeds Theorem 1's κ; under the cap, the lowest κ first."""
    groups = drop._pilots[:: drop.shape[1]]
    thresholds = np.array(
        [
            kappa_in_groups(gains, groups, drop._fraction, cell)
            for cell, gains in enumerate(drop.gains)
        ]
    )
    return drop.best(-thresholds, drop.max_sp_users > thresholds)


def distance(drop: Drop, *, sp_radius_m: float) -> Array:
    """SP beyond a radius; under the cap, the farthest first."""
    assert drop.distance_m is not None, "validation refuses this strategy for gain tables"
    metres = drop.distance_m.round(6)  # users on one ring are equally far
    return drop.best(metres, metres > sp_radius_m)


def random(drop: Drop, *, random_share: float) -> Array:
    """That share of the managed users, rounded to whole users and picked at random."""
    rank = drop.rng.permutation(drop.shape[0] * drop.shape[1]).reshape(drop.shape)
    return drop.best(-rank, rank < int(random_share * rank.size + 0.5))


def all_tp(drop: Drop) -> Array:
    """Nobody is SP."""
    return np.zeros(drop.shape, bool)
