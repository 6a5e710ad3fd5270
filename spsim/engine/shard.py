"""Runs a shard, which is some methods at one point on a range of drops or of one drop's blocks."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spsim.engine.drop_batch import DropBatch, pieces
from spsim.engine.plugins.catalogue import Catalogue, load_catalogue
from spsim.engine.plugins.source import Source
from spsim.engine.properties import properties_of
from spsim.engine.receiver_group import MethodError, attribute_errors_to
from spsim.engine.scenarios import scenario_of
from spsim.engine.stats import score
from spsim.engine.stats.measured import DropProperties, Measurements
from spsim.engine.stats.tally import Tally
from spsim.engine.threads import one_blas_thread
from spsim.errors import explain
from spsim.kernels.numba_internals import compile_timer
from spsim.model.network.drops import Tables
from spsim.model.settings import Settings

_BATCH_BYTES = 16 << 20


@dataclass(frozen=True, kw_only=True)
class Shard:
    """Describes a piece of work.

    Its `units` are drops of `blocks` blocks each or, if `drop` is given, blocks of that drop.
    """

    methods: tuple[Settings, ...]  # they differ in method parameters only
    seed: int
    units: range
    drop: int | None = None
    blocks: int = 1
    table: Tables | None = None  # of these drops
    plugins: tuple[Source, ...] = ()
    known: tuple[DropProperties | None, ...] = ()  # by method, from an earlier shard of `drop`


@dataclass(frozen=True)
class Failure:
    """Says why a shard has no result. `method` is the index of the one at fault, if known."""

    cause: str
    method: int | None = None


@dataclass(frozen=True)
class Outcome:
    """Holds the result of a shard."""

    tallies: list[Tally]  # one for each method
    seconds: float  # of computing, without compiling


def run_shard(shard: Shard) -> Outcome | Failure:
    """Simulate a shard on one core. Its tallies depend on nothing but the shard."""
    compiling: list[float] = []
    try:
        with one_blas_thread(), compile_timer(compiling.append):
            started = time.perf_counter()
            catalogue = load_catalogue(shard.plugins)
            parts = (_whole_drops if shard.drop is None else _one_drop)(shard, catalogue)
            tallies = next(parts)
            for part in parts:
                tallies = [a + b for a, b in zip(tallies, part, strict=True)]
    except MethodError as error:
        return Failure(explain(error.__cause__ or error), error.index)
    except Exception as error:
        return Failure(explain(error))
    return Outcome(tallies, time.perf_counter() - started - sum(compiling))


def _stations(shard: Shard, catalogue: Catalogue) -> int:
    """Return how many base stations' gains are needed."""
    return max(map(catalogue.stations_needed, shard.methods))


def _drop_batch(shard: Shard, catalogue: Catalogue, numbers: range) -> DropBatch:
    start = numbers.start - shard.units.start
    table = shard.table and shard.table.of_drops(start, start + len(numbers))
    s = shard.methods[0]
    drops = scenario_of(s).draw_drops(s, shard.seed, numbers, _stations(shard, catalogue), table)
    known = shard.known or (None,) * len(shard.methods)
    return DropBatch(
        shard.methods, catalogue, shard.seed, drops, table.samples if table else None, known
    )


def _one_drop(shard: Shard, catalogue: Catalogue) -> Iterator[list[Tally]]:
    assert shard.drop is not None
    batch, s = _drop_batch(shard, catalogue, range(shard.drop, shard.drop + 1)), shard.methods[0]
    per_block = 8 * score.ALL_FIELDS * s.measured_cells * s.users * len(shard.methods)
    for blocks in pieces(shard.units, min(max(_BATCH_BYTES // per_block, 1), 4096)):
        numbers = batch.channel_numbers(np.array(blocks))  # each is one unit of the interval
        yield [Tally.of_blocks(numbers, *pair) for pair in batch.simulate(blocks, each=True)]


def _whole_drops(shard: Shard, catalogue: Catalogue) -> Iterator[list[Tally]]:
    s = shard.methods[0]
    properties = [properties_of(method, catalogue, shard.blocks) for method in shard.methods]
    per_station = 8 * (6 * s.all_users + s.uplink_symbols) * len(shard.methods)
    size = _BATCH_BYTES // (
        per_station * (1 + s.measured_cells // 4) + 8 * s.all_users * _stations(shard, catalogue)
    )
    for numbers in pieces(
        shard.units,
        min(max(size, 1), 1024) if scenario_of(s).fading(s, catalogue.fading(s)).white else 1,
    ):
        batch = _drop_batch(shard, catalogue, numbers)
        blocks = np.bincount(batch.channel_numbers(np.arange(shard.blocks)) % 2, minlength=2)
        tallies = []
        for index, (sums, drop_properties) in enumerate(
            batch.simulate(range(shard.blocks), each=False)
        ):
            with attribute_errors_to(index):
                halves = sums.reshape(len(numbers), 2, *sums.shape[1:])
                measured = Measurements.of_halves(
                    properties[index], halves, blocks, drop_properties
                )
                tallies.append(Tally.of_drops(numbers, measured))
        yield tallies
