"""The frame of each drop, with a hybrid's partition."""

from typing import NamedTuple

import numpy as np

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.stats.measured import DropProperties
from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array
from spsim.model.allocation.frame import Frame, build_frame
from spsim.model.allocation.partition.drop import Drop, Setting
from spsim.model.settings import Settings


class Partitions(NamedTuple):
    mask: Array  # [drop, managed user]
    cost: Array  # [drop]
    proven: Array  # [drop]


def frame_of(
    s: Settings, catalogue: Catalogue, seed: int, setting: Setting, known: DropProperties | None
) -> tuple[Frame, Partitions | None]:
    """`known` are the facts of an earlier shard of the same drop, whose partition is kept."""
    kind, count = catalogue.receivers[s.method].frame, len(setting.drops.indices)
    if kind != "hybrid":
        return build_frame(kind, s, count), None
    if known:
        found = Partitions._make(known.arrays()[name] for name in Partitions._fields)
    else:
        found = _partition(s, catalogue, seed, setting)
    mask = np.zeros((count, s.all_users), bool)
    mask[:, : s.managed_cells * s.users] = found.mask
    return build_frame(kind, s, count, mask), found


def _partition(s: Settings, catalogue: Catalogue, seed: int, setting: Setting) -> Partitions:
    strategy, drops = catalogue.strategies[s.partition], setting.drops
    parameters, rows = s.values(catalogue.strategy_reads(s.partition)), []
    for d, number in enumerate(drops.indices):
        offsets = None if drops.offsets is None else drops.offsets[d]
        drop = Drop(s, drops.gains[d], offsets, seed, number, setting)
        result = strategy.choose(drop, **parameters)
        mask, proven = result if strategy.proves else (result, False)
        mask = _checked_mask(mask, drop)
        rows.append((mask.ravel(), drop.cost(mask), float(proven)))
    return Partitions._make(map(np.array, zip(*rows, strict=True)))


def _checked_mask(value: object, drop: Drop) -> Array:
    mask = np.asarray(value)
    if mask.shape != drop.shape:
        raise BadOutputError(
            f"its mask must have the shape {drop.shape} = [managed cell, user], not {mask.shape}"
        )
    if mask.dtype != bool and not np.isin(mask, (0, 1)).all():
        raise BadOutputError("its mask must hold True and False only, and no NaN")
    if mask.sum() > drop.max_sp_users:
        raise BadOutputError(
            f"its mask has {int(mask.sum())} SP users, but there are pilots for "
            f"{drop.max_sp_users}: cut it down with drop.best(score, mask)"
        )
    return mask.astype(bool)
