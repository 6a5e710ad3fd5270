"""Builds each drop's allocation, in this order: power control, pilots, partition, powers."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from spsim.engine.allocation_rules import Partitions, cell_pilots, partitions, powers
from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.stats.measured import DropProperties
from spsim.kernels.arrays import Array
from spsim.model.allocation.assignment import PilotProblem
from spsim.model.allocation.base import Allocation, build_allocation
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.partition.problem import PartitionProblem
from spsim.model.allocation.pilots import by_index, free_count, pilot_count
from spsim.model.allocation.powers import PowerProblem
from spsim.model.network.drops import Drops
from spsim.model.settings import Settings


def allocate(
    s: Settings,
    catalogue: Catalogue,
    seed: int,
    drops: Drops,
    overlaps_at: Callable[[int], Array] | None,
    known: DropProperties | None,
    frame: Frame | None = None,
) -> tuple[Allocation, Partitions | None]:
    """Return a method's allocation. `known` is from an earlier shard, whose partition is kept."""
    kind, drops = catalogue.receivers[s.method].frame, drops.for_method(s)
    frame, places = frame or Frame.of(kind, s), range(len(drops.indices))

    def view(d: int, cells: int = s.cells) -> tuple[Any, ...]:
        return s, drops, d, seed, (cells, s.users), overlaps_at

    pilots = np.tile(by_index(kind, s), (len(places), 1))
    if s.pilot_assignment != "index":
        count, free = pilot_count(kind, s), free_count(kind, s) is not None
        for d in places:
            usual = pilots[d].reshape(s.cells, s.users).copy()
            problem = PilotProblem(*view(d), pilot_count=count, by_index=usual, free=free)
            pilots[d] = cell_pilots(problem, catalogue)
    split, sp = None, None
    if kind == "hybrid":
        problems = (
            PartitionProblem(*view(d, s.managed_cells), frame=frame, tp_pilots=pilots[d])
            for d in places
        )
        split = partitions(problems, catalogue, known)
        sp = np.pad(split.mask, ((0, 0), (0, s.all_users - split.mask.shape[1])))
    found = build_allocation(frame, s, pilots, drops.control, sp)
    if s.powers != "full":
        shares = [powers(PowerProblem(*view(d), allocation=found), catalogue) for d in places]
        found = replace(found, power=found.power * shares)
    return found, split
