"""Draws batches for training a receiver, from a random stream that no scored block uses."""

from collections.abc import Iterator
from itertools import count

from spsim.engine.drop_batch import DropBatch
from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.scenarios import scenario_of
from spsim.kernels.random import Stream, root_key
from spsim.model.network.drops import Tables
from spsim.model.receivers.training import TrainingBatch, joined, part_of
from spsim.model.settings import Settings


def training_batches(
    s: Settings, catalogue: Catalogue, seed: int, table: Tables | None, blocks: int, size: int
) -> Iterator[TrainingBatch]:
    """Yield batches of `size` blocks without end. Each drop gives so many `blocks` in a row."""
    parts: list[TrainingBatch] = []
    missing = size
    for number in count():
        # A file's drops are used again, each time under a new seed.
        turn, drop = divmod(number, len(table.gains)) if table else (0, number)
        own_seed = int(root_key(seed, Stream.TRAINING, turn)) + 2**64  # past every sweep's seed
        given, numbers = table and table.of_drops(drop, drop + 1), range(drop, drop + 1)
        drops = scenario_of(s).draw_drops(s, own_seed, numbers, catalogue.stations_needed(s), given)
        source = DropBatch(
            [s], catalogue, own_seed, drops, table.samples if table else None, [None]
        )
        for batch in source.training_batches(range(blocks)):
            while len(batch.gains) >= missing:
                yield joined([*parts, part_of(batch, slice(missing))])
                parts, batch, missing = [], part_of(batch, slice(missing, None)), size
            parts.append(batch)
            missing -= len(batch.gains)
