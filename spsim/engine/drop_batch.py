"""Simulates several methods on consecutive drops: allocate, receive at each station, and score."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from spsim.engine import cost
from spsim.engine.allocation_rules import Partitions
from spsim.engine.downlink import add_downlink
from spsim.engine.drop_properties import StationProperties
from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.receiver_group import (
    BlockBatch,
    MethodError,
    ReceiverGroup,
    ReceiverOutput,
    attribute_errors_to,
)
from spsim.engine.scenarios import scenario_of
from spsim.engine.stats import score
from spsim.engine.stats.gmi import FIRST_FITTING_BLOCK
from spsim.engine.stats.measured import DropProperties
from spsim.engine.uplink import UplinkScorer
from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array
from spsim.model.allocation.base import Allocation
from spsim.model.channel.base import Blocks, ChannelPrior, StationLinks
from spsim.model.link.station import Station
from spsim.model.network.drops import Drops
from spsim.model.network.samples import Samples
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.receivers.training import TrainingBatch
from spsim.model.settings import Settings

# By `block_bytes`, which is generous. A small batch stays in the cache; where each link has a
# matrix, a larger one makes it worth reading.
_BATCH_BYTES, _DENSE_BATCH_BYTES = 16 << 20, 128 << 20


def pieces(units: range, size: int) -> Iterator[range]:
    """Cut a range into ranges of at most this size."""
    return (units[i : i + size] for i in range(0, len(units), size))


@dataclass
class DropBatch:
    """Runs methods on the same drops, and shares all that they have in common.

    Stations take turns, so that only one station's covariances and receivers are held at a time.
    """

    methods: Sequence[Settings]
    catalogue: Catalogue
    seed: int
    drops: Drops
    samples: Samples | None
    known: Sequence[DropProperties | None]  # by method: what an earlier shard of this drop found

    def __post_init__(self) -> None:
        first = self.methods[0]
        self._scenario = scenario_of(first)
        self._fading = self._scenario.fading(first, self.catalogue.fading(first))
        self._keys = [self.catalogue.allocation_key(s) for s in self.methods]
        self._allocations: dict[object, tuple[Allocation, Partitions | None]] = {}
        self._surveys: list[dict[str, Array]] = [{} for _ in self.methods]
        overlaps = cache(self._overlaps) if self._fading.has_covariances else None
        for index, (s, key) in enumerate(zip(self.methods, self._keys, strict=True)):
            if key not in self._allocations:
                with attribute_errors_to(index):
                    self._allocations[key] = self._scenario.allocate(
                        s, self.catalogue, self.seed, self.drops, overlaps, self.known[index]
                    )

    def _prior(self, cell: int) -> ChannelPrior:
        links = StationLinks(self.methods[0], self.seed, cell, self.drops, self.samples)
        return self._fading.prior(links)

    def _overlaps(self, cell: int) -> Array:
        covariances = self._prior(cell).covariances
        assert covariances is not None
        return covariances.overlaps()

    def channel_numbers(self, blocks: Array) -> Array:
        """Return numbers that are equal for blocks on the same channels, as a file's may be."""
        return blocks % self.samples.blocks if self.samples else blocks

    def simulate(self, blocks: range, *, each: bool) -> list[tuple[Array, DropProperties]]:
        """Return each method's sums [part, measured user, field], and its drops' properties.

        With `each`, a part is one block. Otherwise it is a drop's even blocks, or its odd ones.
        """
        first = self.methods[0]
        shape = len(blocks) if each else 2 * len(self.drops.indices), first.measured_users
        sums = [
            np.zeros((*shape, score.ALL_FIELDS if s.gmi else score.FIELDS)) for s in self.methods
        ]
        cells: list[list[StationProperties]] = [[] for _ in self.methods]
        for cell in range(first.simulated_cells):
            prior = self._prior(cell)
            for group in cost.groups_that_fit(self.methods, self.catalogue):
                found = self._at_station(prior, {i: sums[i] for i in group}, blocks, each)
                for index in found:
                    cells[index].append(found[index])
        for index, total in enumerate(sums):
            if not np.isfinite(total[..., score.ERROR]).all():
                cause = "its output overflowed: bring the gains and snr_db closer to 0 dB"
                raise MethodError(index) from BadOutputError(cause)
        properties = (
            replace(
                self._scenario.drop_properties(s, self.drops, *self._allocations[key], parts),
                **survey,
            )
            for s, key, parts, survey in zip(
                self.methods, self._keys, cells, self._surveys, strict=True
            )
        )
        return list(zip(sums, properties, strict=True))

    def _group(self, station: Station, s: Settings) -> ReceiverGroup:
        impairment = self.catalogue.bound("impairment", s) if s.is_impaired else None
        return ReceiverGroup(station, s, impairment)

    def training_batches(self, blocks: range) -> Iterator[TrainingBatch]:
        """Yield these blocks of each drop as the first method's first station receives them."""
        s, drops, nothing = self.methods[0], np.arange(len(self.drops.indices)), np.empty(0)
        station = self._scenario.station(self._allocations[self._keys[0]][0], self._prior(0))
        group, precise = self._group(station, s), np.ones(drops.size, bool)
        group.receivers[0] = PreparedReceiver(
            lambda _: Detection(nothing, nothing), 1, precise, True, needs_products=False
        )
        for output in self._receive(station.prior, [group], drops, blocks, False):
            yield self._scenario.training_batch(s, output.truth, output.observation)
        station.memo.clear()

    def _at_station(
        self, prior: ChannelPrior, sums: dict[int, Array], blocks: range, each: bool
    ) -> dict[int, StationProperties]:
        """Add to the `sums` of these methods what happens at one station."""
        stations: dict[object, Station] = {}
        groups: dict[object, ReceiverGroup] = {}
        receivers, scorers, properties = {}, {}, {}
        for index, total in sums.items():
            s, key = self.methods[index], self._keys[index]
            method = self._scenario.receiver(s, self.catalogue.receivers[s.method])
            with attribute_errors_to(index):
                if key not in stations:
                    stations[key] = self._scenario.station(self._allocations[key][0], prior)
                station = stations[key]
                group = groups.setdefault((key, s.modulation), self._group(station, s))
                receivers[index] = self._scenario.prepare(method, station, s, group.impairment)
                group.receivers[index] = receivers[index]
                if station.cell < s.measured_cells:
                    scorers[index] = UplinkScorer(s, station, total)
                    properties[index] = self._scenario.station_properties(
                        station, receivers[index], method
                    )
        self._fit(prior, [*groups.values()], scorers)
        if prior.links.cell == 0 and self.drops.indices.start == 0:
            self._survey(prior, [*groups.values()])
        every = np.arange(len(self.drops.indices))
        for output in self._receive(prior, [*groups.values()], every, blocks, each):
            with attribute_errors_to(index := output.method):
                if scorers:
                    scorers[index].add(output)
                if self.methods[index].has_downlink:
                    add_downlink(self.methods[index], receivers[index], output, sums[index])
        for station in stations.values():
            station.memo.clear()  # it refers back to the station, and can be large
        return properties

    def _survey(self, prior: ChannelPrior, groups: list[ReceiverGroup]) -> None:
        """Take the scenario's survey of drop 0. Every shard takes it on the same blocks."""
        blocks = range(self._scenario.survey_blocks(self.methods[0]))
        parts: dict[tuple[int, str], list[Array]] = {}
        for output in self._receive(prior, groups, np.zeros(1, np.int64), blocks, False):
            for name, values in self._scenario.survey(output.found, output.truth).items():
                parts.setdefault((output.method, name), []).append(values)
        for (method, name), found in parts.items():
            self._surveys[method][name] = np.concatenate(found).mean(axis=0, keepdims=True)

    def _fit(
        self, prior: ChannelPrior, groups: list[ReceiverGroup], scorers: dict[int, UplinkScorer]
    ) -> None:
        """Simulate the fitting blocks of `rate_gmi`, in rounds, until no method wants more."""
        done = 0
        while fitters := {i: s.fitter for i, s in scorers.items() if s.fitter.wanted.max() > done}:
            wanted = np.array([fitter.wanted for fitter in fitters.values()])
            drops, count = np.flatnonzero(wanted.max(axis=0) > done), wanted[wanted > done].min()
            blocks = range(FIRST_FITTING_BLOCK + done, FIRST_FITTING_BLOCK + count)
            active = [part for each in groups if (part := each.only(fitters)).receivers]
            for output in self._receive(prior, active, drops, blocks, False):
                scorers[output.method].calibrate(output)
            for fitter in fitters.values():
                fitter.double_where_needed()
            done = count

    def _receive(
        self,
        prior: ChannelPrior,
        groups: list[ReceiverGroup],
        drops: Array,
        blocks: range,
        each: bool,
    ) -> Iterator[ReceiverOutput]:
        """Draw these blocks of these drops, a batch at a time, and run every receiver on them."""
        largest = max(cost.block_bytes(s, self.catalogue) for s in self.methods)
        size = min(_BATCH_BYTES // largest, 256)
        if any(self.catalogue.receivers[s.method].batched for s in self.methods):
            size = min(_DENSE_BATCH_BYTES // largest, 256)
        elif not self._fading.white:
            size = min(_DENSE_BATCH_BYTES // largest, max(size - size % 16, 16))
        for piece in pieces(range(len(drops) * len(blocks)), max(size, 1)):
            place, block = np.divmod(np.arange(piece.start, piece.stop), len(blocks))
            drop = drops[place]
            numbers = Blocks(self.seed, drop + self.drops.indices.start, block + blocks.start)
            half = self.channel_numbers(numbers.block) % 2
            batch = BlockBatch(numbers, drop, half, block if each else 2 * drop + half)
            fading = prior.draw(numbers, max(group.depth(drop) for group in groups))
            for group in groups:
                yield from group.run(batch, fading)
