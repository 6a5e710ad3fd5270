"""A shard: some methods at one point, on a range of drops or on a range of one drop's blocks."""

import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numba.core import event
from threadpoolctl import ThreadpoolController

from spsim.arrays import Array
from spsim.engine import describe
from spsim.engine.plugins import Catalogue, Source, load_catalogue
from spsim.engine.span import Facts, MethodError, Span
from spsim.network.drops import draw_drops
from spsim.receivers.plugin import BadOutputError
from spsim.settings import Settings
from spsim.stats import score
from spsim.stats.metrics import Measured
from spsim.stats.tally import Tally

_BATCH_BYTES = 8 << 20  # by `block_bytes`, which is generous: a batch stays in the cache
_SPAN_BYTES = 16 << 20


@dataclass(frozen=True, kw_only=True)
class Shard:
    """`units` are drops of `blocks` blocks each or, if `drop` is given, blocks of that drop."""

    methods: tuple[Settings, ...]  # they differ in method parameters only
    seed: int
    units: range
    drop: int | None = None
    blocks: int = 1
    table: Array | None = None  # β[drop, bs, cell, user] of these drops, or of one for all
    plugins: tuple[Source, ...] = ()
    known: tuple[Facts, ...] = ()  # for each method, what an earlier shard of `drop` found


@dataclass(frozen=True)
class Failure:
    """Why a shard has no result. `method` is the index of the one at fault, if that is known."""

    cause: str
    method: int | None = None


@dataclass(frozen=True)
class Outcome:
    tallies: list[Tally]  # one for each method
    seconds: float  # of computing, without compiling


@cache
def _prepare_process() -> ThreadpoolController:
    # Freeing one large array makes glibc keep freed memory of up to that size. Otherwise every
    # batch would get fresh pages from the kernel, which takes a third of the time.
    np.empty(31 << 20, np.uint8)
    return ThreadpoolController()


def run_shard(shard: Shard) -> Outcome | Failure:
    """Simulate a shard on one core. Its tallies depend on nothing but the shard."""
    compiling: list[float] = []
    try:
        one_thread = _prepare_process().limit(limits=1)
        with one_thread, event.install_timer("numba:compiler_lock", compiling.append):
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


def explain(error: BaseException) -> str:
    """An exception as its owner wants to see it: for a plug-in's, only the plug-in's frames."""
    if isinstance(error, BadOutputError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"it ran out of memory ({error}): use a smaller network or fewer --workers"
    ours = str(Path(__file__).parents[1])
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [i for i, frame in enumerate(frames) if not frame.filename.startswith(ours)]
    if not theirs and type(error) is ValueError:
        return str(error)
    shown = frames[theirs[0] :] if theirs else [] if isinstance(error, SyntaxError) else frames
    lines = [*traceback.format_list(shown), *traceback.format_exception_only(error)]
    return "Traceback (most recent call last):\n" * bool(shown) + "".join(lines).rstrip()


def _pieces(units: range, size: int) -> Iterator[range]:
    return (units[i : i + size] for i in range(0, len(units), size))


def _stations(shard: Shard, catalogue: Catalogue) -> int:
    """How many base stations' gains are needed."""
    hybrid = (s for s in shard.methods if catalogue.receivers[s.method].frame == "hybrid")
    return max([shard.methods[0].measured_cells, *(s.managed_cells for s in hybrid)])


def _span(shard: Shard, catalogue: Catalogue, numbers: range) -> Span:
    table = shard.table
    if table is not None and len(table) > 1:
        table = table[numbers.start - shard.units.start : numbers.stop - shard.units.start]
    drops = draw_drops(shard.methods[0], shard.seed, numbers, _stations(shard, catalogue), table)
    known = shard.known or ({},) * len(shard.methods)
    return Span(shard.methods, catalogue, shard.seed, drops, known)


def _simulate(
    span: Span, catalogue: Catalogue, drops: int, blocks: range, each: bool
) -> list[Array]:
    """Each method's sums [drop or, if `each`, block; measured user; field]."""
    s = span.methods[0]
    shape = len(blocks) if each else drops, s.measured_cells * s.users, score.FIELDS
    sums = [np.zeros(shape) for _ in span.methods]
    largest = max(describe.block_bytes(method, catalogue) for method in span.methods)
    for batch in _pieces(range(drops * len(blocks)), min(max(_BATCH_BYTES // largest, 1), 256)):
        drop, block = np.divmod(np.arange(batch.start, batch.stop), len(blocks))
        span.simulate(drop, block + blocks.start, block if each else drop, sums)
    for index, total in enumerate(sums):
        if not np.isfinite(total[..., score.ERROR]).all():
            cause = BadOutputError(
                "its output overflowed single precision: bring the gains and snr_db closer to 0 dB"
            )
            raise MethodError(index) from cause
    return sums


def _one_drop(shard: Shard, catalogue: Catalogue) -> Iterator[list[Tally]]:
    assert shard.drop is not None
    span, s = _span(shard, catalogue, range(shard.drop, shard.drop + 1)), shard.methods[0]
    per_block = 8 * score.FIELDS * s.measured_cells * s.users * len(shard.methods)
    for blocks in _pieces(shard.units, min(max(_SPAN_BYTES // per_block, 1), 4096)):
        sums = _simulate(span, catalogue, 1, blocks, each=True)
        yield [Tally.of_blocks(blocks, *pair) for pair in zip(sums, span.facts, strict=True)]


def _whole_drops(shard: Shard, catalogue: Catalogue) -> Iterator[list[Tally]]:
    s = shard.methods[0]
    traits = [describe.traits(method, catalogue, shard.blocks) for method in shard.methods]
    per_station = 8 * (6 * s.all_users + s.uplink_symbols) * len(shard.methods)
    size = _SPAN_BYTES // (
        per_station * s.measured_cells + 8 * s.all_users * _stations(shard, catalogue)
    )
    for numbers in _pieces(shard.units, min(max(size, 1), 1024)):
        span = _span(shard, catalogue, numbers)
        sums = _simulate(span, catalogue, len(numbers), range(shard.blocks), each=False)
        blocks = np.full(len(numbers), shard.blocks)
        yield [
            Tally.of_drops(numbers, Measured(t, total, blocks, facts))
            for t, total, facts in zip(traits, sums, span.facts, strict=True)
        ]
