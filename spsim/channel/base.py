"""What every channel model provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from spsim.arrays import Array, Precision
from spsim.network.drops import Drops
from spsim.settings import Settings


@dataclass(frozen=True)
class Blocks:
    """A batch of coherence blocks, by number. The numbers and the seed decide all that is drawn."""

    seed: int
    drop: Array  # [block]
    block: Array  # within its drop [block]

    def only(self, chosen: Array | slice) -> "Blocks":
        return Blocks(self.seed, self.drop[chosen], self.block[chosen])


class Fading(NamedTuple):
    """What is random at one base station in a batch. A row is an antenna, unless it is reduced."""

    channels: Array  # G, with h_n = √b_n·g_n [block, row, n]
    noise: Array  # CN(0, 1) [block, row, symbol]
    diagonal: Array  # only the reduced sampler has one [block, row]

    def only(self, chosen: Array | slice, dtype: Precision) -> "Fading":
        """These blocks, in this precision."""
        channels, noise = (a[chosen].astype(dtype, copy=False) for a in self[:2])
        return Fading(channels, noise, self.diagonal[chosen])


@dataclass(frozen=True)
class Links:
    """From every user to one base station, in some drops."""

    settings: Settings
    seed: int
    cell: int
    drops: Drops


class Channel(Protocol):
    """A model, made ready for some links: all that depends on the drop alone is done."""

    def draw(self, blocks: Blocks, depth: int) -> Fading:
        """The receivers will look at no more than `depth` dimensions of the symbols."""


@dataclass(frozen=True)
class Model:
    """A value of `fading`."""

    prepare: Callable[[Links], Channel]
