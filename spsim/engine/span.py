"""Simulating several methods on a span of drops, with all that they have in common shared."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from spsim.arrays import Array
from spsim.engine.plugins import Catalogue
from spsim.link.frame import Frame, build_frame
from spsim.link.observation import observe
from spsim.link.sampler import Blocks, draw_data, draw_fading
from spsim.link.station import Station, build_station
from spsim.network.drops import Drops
from spsim.partition.drop import Drop
from spsim.receivers import FRAME_PARAMETERS
from spsim.receivers.base import Plan
from spsim.receivers.plugin import BadOutputError
from spsim.settings import Settings
from spsim.stats.score import score

Facts = dict[str, Array]


class MethodError(Exception):
    """The method with this index raised the exception that is this one's cause."""

    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


@contextmanager
def _blame(index: int) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise MethodError(index) from error


@dataclass
class _Listener:
    """The methods that receive the same signal at one station."""

    station: Station
    modulation: str
    plans: dict[int, Plan] = field(default_factory=dict)
    slots: Array = field(default_factory=lambda: np.zeros(1, np.int64))
    whole: bool = False


class Span:
    """Frames, partitions and receiver plans for some drops, each computed once.

    `known` holds, for each method, the facts of an earlier shard of the same drop or nothing.
    """

    def __init__(
        self,
        methods: Sequence[Settings],
        catalogue: Catalogue,
        seed: int,
        drops: Drops,
        known: Sequence[Facts],
    ) -> None:
        self.methods, self.seed, self.drops = methods, seed, drops
        self.facts: list[Facts] = []
        self.listeners: list[dict[object, _Listener]] = [
            {} for _ in range(methods[0].measured_cells)
        ]
        frames: dict[object, tuple[Frame, Facts]] = {}
        common = self._network_facts()
        for index, s in enumerate(methods):
            receiver = catalogue.receivers[s.method]
            reads = catalogue.strategies[s.partition].reads if receiver.frame == "hybrid" else ()
            key = receiver.frame, *_values(s, FRAME_PARAMETERS[receiver.frame] + reads).items()
            with _blame(index):
                if key not in frames:
                    frames[key] = self._frame(s, catalogue, known[index])
                frame, facts = frames[key]
                plans = []
                for cell, listeners in enumerate(self.listeners):
                    if (key, s.modulation) not in listeners:
                        station = build_station(s, frame, cell, drops.gains[:, cell])
                        listeners[key, s.modulation] = _Listener(station, s.modulation)
                    listener = listeners[key, s.modulation]
                    plan = listener.plans[index] = receiver.prepare(listener.station, s)
                    slots = np.broadcast_to(plan.slots, len(drops.indices))
                    listener.slots = np.maximum(listener.slots, slots)
                    listener.whole |= plan.whole
                    plans.append(plan)
            predicted = {k: np.hstack([p.predicted[k] for p in plans]) for k in plans[0].predicted}
            self.facts.append(common | facts | predicted)

    def _network_facts(self) -> Facts:
        s = self.methods[0]
        cell_of = np.arange(s.all_users) // s.users
        foreign = cell_of != np.arange(s.measured_cells)[:, None]
        squares = self.drops.gains[:, : s.measured_cells] ** 2
        interference = np.repeat((squares * foreign).sum(axis=2), s.users, axis=1)
        with np.errstate(divide="ignore"):
            return {"sir": squares[:, ~foreign] / interference}

    def _frame(self, s: Settings, catalogue: Catalogue, known: Facts) -> tuple[Frame, Facts]:
        kind, count = catalogue.receivers[s.method].frame, len(self.drops.indices)
        if kind != "hybrid":
            return build_frame(kind, s, count), {}
        facts: Facts = {k: known[k] for k in ("mask", "cost", "proven") if k in known}
        facts = facts or self._partition(s, catalogue)
        if self.drops.offsets is not None:
            facts["offsets"] = self.drops.offsets
        mask = np.zeros((count, s.all_users), bool)
        mask[:, : s.managed_cells * s.users] = facts["mask"]
        return build_frame(kind, s, count, mask), facts

    def _partition(self, s: Settings, catalogue: Catalogue) -> Facts:
        strategy, drops = catalogue.strategies[s.partition], self.drops
        parameters = _values(s, strategy.reads)
        rows = []
        for d, number in enumerate(drops.indices):
            offsets = None if drops.offsets is None else drops.offsets[d]
            drop = Drop(s, drops.gains[d], offsets, self.seed, number)
            result = strategy.choose(drop, **parameters)
            mask, proven = result if strategy.proves else (result, False)
            mask = _checked_mask(mask, drop)
            rows.append((mask.ravel(), drop.cost(mask), float(proven)))
        masks, costs, proofs = map(np.array, zip(*rows, strict=True))
        return {"mask": masks, "cost": costs, "proven": proofs}

    def simulate(self, drop: Array, block: Array, target: Array, sums: Sequence[Array]) -> None:
        """Add a batch of blocks to `sums[method][target]`. `drop` counts from the span's start."""
        first = self.methods[0]
        blocks = Blocks(self.seed, drop + self.drops.indices.start, block)
        by_modulation = {s.modulation: s for s in self.methods}
        data = {name: draw_data(s, blocks) for name, s in by_modulation.items()}
        for cell, listeners in enumerate(self.listeners):
            depths = (
                first.uplink_symbols if each.whole else int(each.slots[drop].max())
                for each in listeners.values()
            )
            fading = draw_fading(first, blocks, cell, max(depths))
            for each in listeners.values():
                station, sent = each.station, data[each.modulation]
                seen = observe(station, blocks, drop, sent, fading, each.slots, each.whole)
                truth = sent, fading.channels, station.gains
                for index, plan in each.plans.items():
                    with _blame(index):
                        found = plan.detect(seen)
                    link = station.own.start, first.antennas, self.methods[index].qam_order
                    score((found.symbols, found.channels), truth, *link, drop, target, sums[index])


def _values(settings: Settings, names: Sequence[str]) -> dict[str, object]:
    options = dict(settings.options)
    return {name: options[name] if name in options else getattr(settings, name) for name in names}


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
