"""Builds each drop's allocation, which for a hybrid means running its partition strategy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.stats.measured import DropProperties
from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array
from spsim.model.allocation.base import Allocation, build_allocation
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.partition.problem import PartitionProblem
from spsim.model.allocation.pilots import by_index
from spsim.model.checked import checked_array
from spsim.model.network.drops import Drops
from spsim.model.settings import Settings


class Partitions(NamedTuple):
    """Holds a hybrid's partition in each drop."""

    mask: Array  # [drop, managed user]
    cost: Array  # [drop]
    proven: Array  # [drop]


def allocate(
    s: Settings,
    catalogue: Catalogue,
    seed: int,
    drops: Drops,
    overlaps_at: Callable[[int], Array] | None,
    known: DropProperties | None,
) -> tuple[Allocation, Partitions | None]:
    """Return a method's allocation. `known` is from an earlier shard, whose partition is kept."""
    kind, count = catalogue.receivers[s.method].frame, len(drops.indices)
    if kind != "hybrid":
        return build_allocation(kind, s, count), None
    if known:
        found = Partitions._make(known.arrays()[name] for name in Partitions._fields)
    else:
        shape, frame, pilots = (s.managed_cells, s.users), Frame.of(kind, s), by_index(kind, s)
        problems = (
            PartitionProblem(s, drops, d, seed, shape, overlaps_at, frame=frame, tp_pilots=pilots)
            for d in range(count)
        )
        rows = [_partition(problem, catalogue) for problem in problems]
        found = Partitions._make(map(np.array, zip(*rows, strict=True)))
    sp = np.zeros((count, s.all_users), bool)
    sp[:, : s.managed_cells * s.users] = found.mask
    return build_allocation(kind, s, count, sp), found


def _partition(problem: PartitionProblem, catalogue: Catalogue) -> tuple[Array, float, float]:
    s = problem.settings
    strategy = catalogue.strategies[s.partition]
    result = strategy.choose(problem, **s.values(catalogue.strategy_reads(s.partition)))
    value, proven = result if strategy.proves else (result, False)
    mask = checked_array(value, "mask", problem.shape, "[managed cell, user]", "biuf")
    if mask.dtype != bool and not np.isin(mask, (0, 1)).all():
        raise BadOutputError("its mask must hold True and False only")
    if mask.sum() > problem.max_sp_users:
        raise BadOutputError(
            f"its mask has {int(mask.sum())} SP users, but there are pilots for "
            f"{problem.max_sp_users}: cut it down with drop.best(score, mask)"
        )
    return mask.astype(bool).ravel(), problem.cost(mask), float(proven)
