"""Simulating several methods on a span of drops, with all that they have in common shared."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from spsim.engine import cost
from spsim.engine.allocate import Partitions, frame_of
from spsim.engine.drop_properties import StationProperties, drop_properties_of
from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.receiver_group import (
    BlockBatch,
    MethodError,
    ReceiverGroup,
    ReceiverOutput,
    attribute_errors_to,
)
from spsim.engine.scorer import Scorer
from spsim.engine.stats import score
from spsim.engine.stats.gmi import FIRST_FITTING_BLOCK
from spsim.engine.stats.measured import DropProperties
from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.partition.drop import Setting
from spsim.model.channel import channel_of
from spsim.model.channel.base import Blocks, Channel, StationLinks
from spsim.model.link.station import Station, build_station
from spsim.model.network.drops import Drops
from spsim.model.network.samples import Samples
from spsim.model.settings import Settings

# By `block_bytes`, which is generous. A small batch stays in the cache; where each link has a
# matrix, a larger one makes it worth reading.
_BATCH_BYTES, _DENSE_BATCH_BYTES = 16 << 20, 128 << 20


def pieces(units: range, size: int) -> Iterator[range]:
    return (units[i : i + size] for i in range(0, len(units), size))


@dataclass
class DropBatch:
    """Stations take turns, so that only one's covariances and plans are held at a time.

    `known` holds, for each method, the facts of an earlier shard of the same drop or None.
    """

    methods: Sequence[Settings]
    catalogue: Catalogue
    seed: int
    drops: Drops
    samples: Samples | None
    known: Sequence[DropProperties | None]
    _frames: dict[object, tuple[Frame, Partitions | None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._keys = [self.catalogue.frame_key(s) for s in self.methods]
        setting = Setting(self.drops, cache(self._overlaps))
        for index, (s, key) in enumerate(zip(self.methods, self._keys, strict=True)):
            if key not in self._frames:
                with attribute_errors_to(index):
                    self._frames[key] = frame_of(
                        s, self.catalogue, self.seed, setting, self.known[index]
                    )

    def _channel(self, cell: int) -> Channel:
        s = self.methods[0]
        links = StationLinks(s, self.seed, cell, self.drops, self.samples)
        return channel_of(self.catalogue.models[s.fading], links)

    def channel_numbers(self, blocks: Array) -> Array:
        """Return numbers that are equal for blocks on the same channels, as a file's may be."""
        return blocks % self.samples.blocks if self.samples else blocks

    def _overlaps(self, cell: int) -> Array | None:
        covariances = self._channel(cell).covariances
        return covariances.overlaps() if covariances else None

    def simulate(self, blocks: range, *, each: bool) -> list[tuple[Array, DropProperties]]:
        """Return each method's sums [row, measured user, field of `score`], and its facts.

        With `each`, a row is a block. Otherwise each drop has two rows, one for each half.
        """
        first = self.methods[0]
        shape = len(blocks) if each else 2 * len(self.drops.indices), first.measured_users
        sums = [
            np.zeros((*shape, score.ALL_FIELDS if s.gmi else score.FIELDS)) for s in self.methods
        ]
        cells: list[list[StationProperties]] = [[] for _ in self.methods]
        for cell in range(first.stations):
            channel = self._channel(cell)
            for group in cost.groups_that_fit(self.methods, self.catalogue):
                facts = self._run(cell, channel, {i: sums[i] for i in group}, blocks, each)
                for index in facts:
                    cells[index].append(facts[index])
        for index, total in enumerate(sums):
            if not np.isfinite(total[..., score.ERROR]).all():
                cause = "its output overflowed: bring the gains and snr_db closer to 0 dB"
                raise MethodError(index) from BadOutputError(cause)
        return [
            (total, drop_properties_of(s, self.drops, *self._frames[key], facts))
            for total, s, key, facts in zip(sums, self.methods, self._keys, cells, strict=True)
        ]

    def _run(
        self, cell: int, channel: Channel, sums: dict[int, Array], blocks: range, each: bool
    ) -> dict[int, StationProperties]:
        """Add to the `sums` of these methods what happens at one station."""
        stations: dict[object, Station] = {}
        listeners: dict[object, ReceiverGroup] = {}
        scorers, facts, measured = {}, {}, cell < self.methods[0].measured_cells
        for index, total in sums.items():
            s, key = self.methods[index], self._keys[index]
            receiver = self.catalogue.receivers[s.method]
            with attribute_errors_to(index):
                if key not in stations:
                    frame, gains = self._frames[key][0], self.drops.gains[:, cell]
                    stations[key] = build_station(s, frame, cell, gains, channel.covariances)
                listener = listeners.setdefault(
                    (key, s.modulation), ReceiverGroup(stations[key], s)
                )
                plan = listener.plans[index] = receiver.prepare(stations[key], s)
                scorers[index] = Scorer(s, stations[key], plan, self.drops, total)
                if measured:
                    facts[index] = StationProperties.of(stations[key], plan, receiver.decides)
        if measured:
            self._fit(channel, [*listeners.values()], scorers)
        every = np.arange(len(self.drops.indices))
        for heard in self._hear(channel, [*listeners.values()], every, blocks, each):
            with attribute_errors_to(heard.method):
                scorers[heard.method].add(heard)
        for station in stations.values():
            station.shared.clear()  # it refers back to the station, and can be large
        return facts

    def _fit(
        self, channel: Channel, listeners: list[ReceiverGroup], scorers: dict[int, Scorer]
    ) -> None:
        """Simulate the fitting blocks of `rate_gmi`, in rounds, until no method wants more."""
        done = 0
        while fitters := {i: s.fitter for i, s in scorers.items() if s.fitter.wanted.max() > done}:
            wanted = np.array([fitter.wanted for fitter in fitters.values()])
            drops, count = np.flatnonzero(wanted.max(axis=0) > done), wanted[wanted > done].min()
            blocks = range(FIRST_FITTING_BLOCK + done, FIRST_FITTING_BLOCK + count)
            active = [part for each in listeners if (part := each.only(fitters)).plans]
            for heard in self._hear(channel, active, drops, blocks, False):
                scorers[heard.method].calibrate(heard)
            for fitter in fitters.values():
                fitter.double_where_needed()
            done = count

    def _hear(
        self,
        channel: Channel,
        listeners: list[ReceiverGroup],
        drops: Array,
        blocks: range,
        each: bool,
    ) -> Iterator[ReceiverOutput]:
        largest = max(cost.block_bytes(s, self.catalogue) for s in self.methods)
        size = min(_BATCH_BYTES // largest, 256)
        if not self.methods[0].is_iid:
            size = min(_DENSE_BATCH_BYTES // largest, max(size - size % 16, 16))
        for piece in pieces(range(len(drops) * len(blocks)), max(size, 1)):
            place, block = np.divmod(np.arange(piece.start, piece.stop), len(blocks))
            drop = drops[place]
            numbers = Blocks(self.seed, drop + self.drops.indices.start, block + blocks.start)
            half = self.channel_numbers(numbers.block) % 2
            batch = BlockBatch(numbers, drop, half, block if each else 2 * drop + half)
            fading = channel.draw(numbers, max(listener.depth(drop) for listener in listeners))
            for listener in listeners:
                yield from listener.hear(batch, fading)
