"""Simulating several methods on a span of drops, with all that they have in common shared."""

from collections.abc import Iterator, Sequence

import numpy as np

from spsim.arrays import Array
from spsim.channel import MODELS
from spsim.channel.base import Blocks, Links
from spsim.engine import describe
from spsim.engine.facts import CellFacts, facts_of
from spsim.engine.frames import Partitions, frame_of
from spsim.engine.listener import Batch, Listener, MethodError, blame
from spsim.errors import BadOutputError
from spsim.link.frame import Frame
from spsim.link.station import build_station
from spsim.network.drops import Drops
from spsim.plugins.catalogue import Catalogue
from spsim.settings import Settings
from spsim.stats import score
from spsim.stats.measured import Facts

_BATCH_BYTES = 8 << 20  # by `block_bytes`, which is generous: a batch stays in the cache


def pieces(units: range, size: int) -> Iterator[range]:
    return (units[i : i + size] for i in range(0, len(units), size))


class Span:
    """Frames, partitions and receiver plans for some drops, each computed once.

    `known` holds, for each method, the facts of an earlier shard of the same drop or None.
    """

    def __init__(
        self,
        methods: Sequence[Settings],
        catalogue: Catalogue,
        seed: int,
        drops: Drops,
        known: Sequence[Facts | None],
    ) -> None:
        self.methods, self.catalogue, self.seed, self.drops = methods, catalogue, seed, drops
        frames: dict[object, tuple[Frame, Partitions | None]] = {}
        self._keys = [catalogue.frame_key(s) for s in methods]
        for index, (s, key) in enumerate(zip(methods, self._keys, strict=True)):
            if key not in frames:
                with blame(index):
                    frames[key] = frame_of(s, catalogue, seed, drops, known[index])
        self._frames = [frames[key] for key in self._keys]
        self._cells: list[list[CellFacts]] = [[] for _ in methods]
        self._listeners = [self._listen(cell) for cell in range(methods[0].measured_cells)]

    def _listen(self, cell: int) -> list[Listener]:
        listeners: dict[object, Listener] = {}
        for index, s in enumerate(self.methods):
            receiver, key = self.catalogue.receivers[s.method], (self._keys[index], s.modulation)
            with blame(index):
                if key not in listeners:
                    gains = self.drops.gains[:, cell]
                    listeners[key] = Listener(
                        build_station(s, self._frames[index][0], cell, gains), s
                    )
                station = listeners[key].station
                plan = listeners[key].plans[index] = receiver.prepare(station, s)
                self._cells[index].append(CellFacts.of(station, plan, receiver.decides))
        return list(listeners.values())

    def facts(self) -> list[Facts]:
        """Of each method."""
        return [
            facts_of(s, self.drops, *frame, cells)
            for s, frame, cells in zip(self.methods, self._frames, self._cells, strict=True)
        ]

    def _batches(self, blocks: range, each: bool) -> Iterator[Batch]:
        largest = max(describe.block_bytes(s, self.catalogue) for s in self.methods)
        count = len(self.drops.indices) * len(blocks)
        for piece in pieces(range(count), min(max(_BATCH_BYTES // largest, 1), 256)):
            drop, block = np.divmod(np.arange(piece.start, piece.stop), len(blocks))
            numbers = Blocks(self.seed, drop + self.drops.indices.start, block + blocks.start)
            yield Batch(numbers, drop, block if each else drop)

    def simulate(self, blocks: range, *, each: bool) -> list[Array]:
        """Each method's sums [drop or, if `each`, block; measured user; field of `score`]."""
        first = self.methods[0]
        shape = len(blocks if each else self.drops.indices), first.measured_users, score.FIELDS
        sums = [np.zeros(shape) for _ in self.methods]
        for batch in self._batches(blocks, each):
            for cell, listeners in enumerate(self._listeners):
                channel = MODELS["iid"].prepare(Links(first, self.seed, cell, self.drops))
                depth = max(listener.depth(batch.drop) for listener in listeners)
                fading = channel.draw(batch.blocks, depth)
                for listener in listeners:
                    for i, found, seen, data, channels, target in listener.hear(batch, fading):
                        order, truth = self.methods[i].qam_order, (data, channels)
                        output = found.symbols, found.channels
                        score.score(
                            listener.station, order, *output, *truth, seen.drop, target, sums[i]
                        )
        for index, total in enumerate(sums):
            if not np.isfinite(total[..., score.ERROR]).all():
                cause = "its output overflowed: bring the gains and snr_db closer to 0 dB"
                raise MethodError(index) from BadOutputError(cause)
        return sums
