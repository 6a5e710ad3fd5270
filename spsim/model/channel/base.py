"""What every channel model provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from spsim.kernels.arrays import Array, Precision
from spsim.kernels.random import Stream, gaussians, root_key
from spsim.model.network.drops import Drops
from spsim.model.network.samples import Samples
from spsim.model.settings import Settings


@dataclass(frozen=True)
class Blocks:
    """A batch of coherence blocks, by number. The numbers and the seed decide all that is drawn."""

    seed: int
    drop: Array  # [block]
    block: Array  # within its drop [block]

    def only(self, chosen: Array | slice) -> "Blocks":
        return Blocks(self.seed, self.drop[chosen], self.block[chosen])


class ChannelDraw(NamedTuple):
    """What is random at one base station in a batch. Rows are antennas, or stand for them."""

    channels: Array  # G, with h_n = √b_n·g_n [block, row, n]
    noise: Array  # CN(0, 1) [block, row, symbol]
    diagonal: Array  # only the reduced sampler has one [block, row]

    def only(self, chosen: Array | slice, dtype: Precision) -> "ChannelDraw":
        """These blocks, in this precision."""
        channels, noise = (a[chosen].astype(dtype, copy=False) for a in self[:2])
        return ChannelDraw(channels, noise, self.diagonal[chosen])


@dataclass(frozen=True)
class StationLinks:
    """From every user to one base station, in some drops."""

    settings: Settings
    seed: int
    cell: int
    drops: Drops  # one alone, unless the fading is i.i.d. Rayleigh
    samples: Samples | None = None


class Covariances(Protocol):
    """R_n/b_n of each link, with trace M, in the basis in which the channels are drawn."""

    def of(self, n: int) -> Array:
        """[row, row], real or complex."""

    def overlaps(self) -> Array:
        """tr(R_i R_j)/(M·b_i·b_j) [n, n], which is 1 for i.i.d. fading."""

    def to_antennas(self, rows: Array) -> Array:
        """From that basis to the antennas, on the axis before the last."""

    def from_antennas(self, antennas: Array) -> Array: ...


class Channel(Protocol):
    """A model, made ready for some links: all that depends on the drop alone is done."""

    @property
    def covariances(self) -> Covariances | None:
        """None if they are unknown, or multiples of I."""

    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        """The receivers will look at no more than `depth` dimensions of the symbols."""


@dataclass(frozen=True)
class FadingModel:
    """A value of `fading`."""

    prepare: Callable[[StationLinks], Channel]
    link_bytes: int = 0  # what it holds for each entry of each link's covariance
    needs_angles: bool = False


def draw_white(links: StationLinks, blocks: Blocks, drawn: Stream, *shape: int) -> Array:
    """CN(0, 1) [block, …], from a stream of the station's own."""
    return gaussians(root_key(blocks.seed, drawn, links.cell), blocks.drop, blocks.block, *shape)


def with_noise(links: StationLinks, blocks: Blocks, channels: Array) -> ChannelDraw:
    """For a model that draws all M rows."""
    noise = draw_white(
        links, blocks, Stream.NOISE, channels.shape[1], links.settings.uplink_symbols
    )
    return ChannelDraw(
        np.ascontiguousarray(channels), noise, np.empty((len(channels), 0), np.float32)
    )
