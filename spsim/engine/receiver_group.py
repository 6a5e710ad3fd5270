"""The methods that receive the same signal at one station, and so share one observation."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array, Precision
from spsim.model.channel.base import Blocks, ChannelDraw
from spsim.model.link.data import draw_data
from spsim.model.link.observation import Observation, observe
from spsim.model.link.station import Station
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.settings import Settings


class MethodError(Exception):
    """The method with this index raised the exception that is this one's cause."""

    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


@contextmanager
def attribute_errors_to(index: int) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise MethodError(index) from error


@dataclass(frozen=True)
class BlockBatch:
    """Some blocks, and their data."""

    blocks: Blocks
    drop: Array  # each block's place among the span's drops
    half: Array  # 0 or 1: the half of its drop's blocks that it belongs to
    target: Array  # the row of the sums that it adds to
    _data: dict[object, Array] = field(default_factory=dict)

    def data(self, settings: Settings, dtype: Precision) -> Array:
        key = settings.modulation, dtype
        if key not in self._data:
            self._data[key] = draw_data(settings, self.blocks, dtype)
        return self._data[key]


class ReceiverOutput(NamedTuple):
    """One method's output for some blocks of a batch, beside the truth."""

    method: int
    found: Detection
    observation: Observation
    channels: Array  # G
    half: Array
    target: Array


@dataclass
class ReceiverGroup:
    station: Station
    settings: Settings  # of any of its methods
    plans: dict[int, PreparedReceiver] = field(default_factory=dict)  # by the method's index

    def only(self, methods: Collection[int]) -> "ReceiverGroup":
        """Return a listener for those of its methods that are named."""
        return replace(self, plans={i: plan for i, plan in self.plans.items() if i in methods})

    def depth(self, drop: Array) -> int:
        """How many dimensions of the symbols its receivers look at in these drops."""
        if any(plan.whole for plan in self.plans.values()):
            return self.settings.uplink_symbols
        return int(self._slots(list(self.plans))[drop].max())

    def _slots(self, methods: list[int]) -> Array:
        slots = np.zeros(len(self.station.gains), np.int64)
        for method in methods:
            np.maximum(slots, self.plans[method].slots, out=slots)
        return slots

    def hear(self, batch: BlockBatch, fading: ChannelDraw) -> Iterator[ReceiverOutput]:
        """Each method on each block, in the precision that it needs for that block's drop."""
        groups: dict[tuple[Precision, bytes], list[int]] = {}
        for method, plan in self.plans.items():
            precise = plan.precise[batch.drop]
            groups.setdefault((np.complex64, (~precise).tobytes()), []).append(method)
            groups.setdefault((np.complex128, precise.tobytes()), []).append(method)
        for (dtype, flags), methods in groups.items():
            if b"\1" not in flags:
                continue
            chosen = np.frombuffer(flags, bool) if b"\0" in flags else slice(None)
            data, drawn = batch.data(self.settings, dtype)[chosen], fading.only(chosen, dtype)
            plans = [self.plans[method] for method in methods]
            wants = any(plan.whole for plan in plans), any(plan.products for plan in plans)
            blocks, drop = batch.blocks.only(chosen), batch.drop[chosen]
            observation = observe(
                self.station, blocks, drop, data, drawn, self._slots(methods), *wants
            )
            for method in methods:
                with attribute_errors_to(method):
                    found = self.plans[method].detect(observation)
                place = batch.half[chosen], batch.target[chosen]
                yield ReceiverOutput(method, found, observation, drawn.channels, *place)
