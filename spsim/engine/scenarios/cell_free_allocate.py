"""Builds a cell-free drop's allocation, in this order: partition, pilots, clusters, powers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from spsim.engine import allocation_rules
from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.stats.measured import DropProperties
from spsim.kernels.arrays import Array
from spsim.model.allocation.pilots import pilot_symbols
from spsim.model.cell_free import strategies
from spsim.model.cell_free.allocation import ClusterAllocation, clusters, frame_of, sp_pilot_count
from spsim.model.channel.base import StationLinks
from spsim.model.network.drops import Drops
from spsim.model.settings import Settings


def allocate(
    s: Settings,
    catalogue: Catalogue,
    seed: int,
    drops: Drops,
    overlaps_at: Callable[[int], Array] | None,
    known: DropProperties | None,
) -> tuple[ClusterAllocation, None]:
    """Return a method's allocation. `known` is from an earlier shard, whose partition is kept."""
    kind, drops = catalogue.receivers[s.method].frame, drops.for_method(s)
    chooser, sp = _Chooser(s, catalogue, seed, drops), np.full(s.users, kind == "sp")
    if kind == "hybrid":
        sp = known.sp[0] if known else chooser.partition()
    training, frame = pilot_symbols(kind, s), frame_of(kind, s, int(sp.sum()))
    of_tp, of_sp = chooser.pilots(~sp, training), chooser.pilots(sp, sp_pilot_count(kind, s))
    pilots = np.where(sp, training + of_sp, of_tp)
    serves = clusters(s.serving, drops.path_gains[0], pilots)
    power = drops.control * np.where(sp, s.sp_power, frame.tp_power)
    if s.powers != "full":
        given: dict[str, Any] = {"pilots": pilots.copy(), "sp": sp.copy(), "serves": serves.copy()}
        power = power * allocation_rules.powers(
            strategies.PowerChoice(*chooser.view, **given), catalogue
        )
    processor = np.zeros(s.users, np.int64)
    return ClusterAllocation(frame, pilots[None], sp[None], power, processor, serves), None


@dataclass(frozen=True)
class _Chooser:
    """Runs a method's built-in rules or its plug-ins on one drop."""

    settings: Settings
    catalogue: Catalogue
    seed: int
    drops: Drops

    @cached_property
    def view(self) -> tuple[Any, ...]:
        """Return the arguments that every kind of `CellFreeDrop` starts with."""
        s, model = self.settings, self.catalogue.fading(self.settings)

        @cache
        def overlaps_at(station: int) -> Array:
            covariances = model.prior(StationLinks(s, self.seed, station, self.drops)).covariances
            assert covariances is not None
            return covariances.overlaps()

        return s, self.drops, 0, self.seed, (s.users,), None if model.white else overlaps_at

    def pilots(self, wanted: Array, count: int) -> Array:
        """Return the pilot numbers [n] of the `wanted` users, who share `count` pilots."""
        if not wanted.any():
            return np.zeros(wanted.shape, np.int64)
        drop = strategies.PilotChoice(*self.view, pilot_count=count, wanted=wanted.copy())
        if built_in := strategies.ASSIGNMENTS.get(self.settings.pilot_assignment):
            return built_in(drop)
        return allocation_rules.pilot_numbers(drop, self.catalogue)

    def partition(self) -> Array:
        """Return the mask of a hybrid's SP users [n]."""
        s, catalogue = self.settings, self.catalogue
        pilots = self.pilots(np.ones(s.users, bool), pilot_symbols("hybrid", s))
        if catalogue.kinds.get(s.partition) != "partition":
            catalogue = replace(catalogue, strategies=strategies.PARTITIONS)
        drop = strategies.PartitionChoice(*self.view, tp_pilots=pilots)
        return allocation_rules.sp_mask(drop, catalogue)[0]
