"""Runs the methods that receive the same signal at one station, on one shared observation."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from spsim.engine.scenarios import scenario_of
from spsim.kernels.arrays import Array, Precision
from spsim.model.channel.base import Blocks, ChannelDraw
from spsim.model.link.data import draw_data
from spsim.model.link.memo import Memo
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station
from spsim.model.link.transmission import Transmission
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.receivers.impairment import Impairment
from spsim.model.settings import Settings


class MethodError(Exception):
    """The method with this index raised the exception that is this one's cause."""

    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


@contextmanager
def attribute_errors_to(index: int) -> Iterator[None]:
    """Turn any error into a `MethodError` of the method with this index."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise MethodError(index) from error


@dataclass(frozen=True)
class BlockBatch:
    """Names the blocks that are simulated together, and says where their results belong."""

    blocks: Blocks
    drop: Array  # each block's place among the drops of its `DropBatch`
    half: Array  # 0 or 1: the half of its drop's blocks that it belongs to
    target: Array  # the row of the sums that it adds to
    memo: Memo = field(default_factory=Memo)

    def data(self, s: Settings, dtype: Precision) -> Array:
        """Return the data of all users [block, n, symbol]."""
        return self.memo.once((s.modulation, dtype), lambda: draw_data(s, self.blocks, dtype))


class ReceiverOutput(NamedTuple):
    """Holds one method's output for some blocks of a batch, beside the truth."""

    method: int
    found: Detection
    observation: Observation
    truth: Transmission
    half: Array
    target: Array


@dataclass
class ReceiverGroup:
    """Holds the receivers of methods that share an allocation, modulation and impairment."""

    station: Station
    settings: Settings  # of any of its methods
    impairment: Impairment | None = None
    receivers: dict[int, PreparedReceiver] = field(default_factory=dict)  # by the method's index

    def only(self, methods: Collection[int]) -> "ReceiverGroup":
        """Return the group of those of its methods that are named."""
        return replace(self, receivers={i: r for i, r in self.receivers.items() if i in methods})

    def depth(self, drop: Array) -> int:
        """Return how many slots must be drawn in these drops, or C_u for the whole block."""
        if self.impairment or any(each.needs_full_block for each in self.receivers.values()):
            return self.settings.uplink_symbols
        return int(self._slots(list(self.receivers))[drop].max())

    def _slots(self, methods: list[int]) -> Array:
        slots = np.zeros(len(self.station.gains), np.int64)
        for method in methods:
            np.maximum(slots, self.receivers[method].slots, out=slots)
        return slots

    def run(self, batch: BlockBatch, fading: ChannelDraw) -> Iterator[ReceiverOutput]:
        """Run each method on each block, in the precision that it needs for that block's drop."""
        scenario = scenario_of(self.settings)
        groups: dict[tuple[Precision, bytes], list[int]] = {}
        for method, receiver in self.receivers.items():
            precise = receiver.precise[batch.drop]
            groups.setdefault((np.complex64, (~precise).tobytes()), []).append(method)
            groups.setdefault((np.complex128, precise.tobytes()), []).append(method)
        for (dtype, flags), methods in groups.items():
            if b"\1" not in flags:
                continue
            chosen = np.frombuffer(flags, bool) if b"\0" in flags else slice(None)
            data, drop = batch.data(self.settings, dtype)[chosen], batch.drop[chosen]
            if self.station.frame.silent_symbols:
                data = data * self.station.allocation.data_mask(drop)
            drawn = data, fading.only(chosen, dtype)
            truth = Transmission(self.station, batch.blocks.only(chosen), drop, *drawn)
            full_block = any(self.receivers[i].needs_full_block for i in methods)
            full_block |= self.impairment is not None
            products = any(self.receivers[i].needs_products for i in methods)
            observation = scenario.observe(truth, self._slots(methods), full_block, products)
            if not (self.impairment or self.station.allocation.sp.any()):
                # TP estimates don't depend on the data, so all modulations share them.
                shared = batch.memo.once((self.station, dtype, flags), Memo)
                observation = replace(observation, memo=shared)
            if self.impairment:
                with attribute_errors_to(methods[0]):
                    truth, observation = scenario.impair(
                        self.impairment, self.settings, truth, observation
                    )
            for method in methods:
                with attribute_errors_to(method):
                    found = self.receivers[method].detect(observation)
                place = batch.half[chosen], batch.target[chosen]
                yield ReceiverOutput(method, found, observation, truth, *place)
