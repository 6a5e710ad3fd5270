"""Defines what every model of small-scale fading provides."""

from abc import ABC, abstractmethod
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
    """Numbers a batch of coherence blocks. These numbers and the seed decide all that is drawn."""

    seed: int
    drop: Array  # [block]
    block: Array  # within its drop [block]

    def only(self, chosen: Array | slice) -> "Blocks":
        """Return the chosen blocks."""
        return Blocks(self.seed, self.drop[chosen], self.block[chosen])


class ChannelDraw(NamedTuple):
    """Holds what is random at one station in a batch. Rows are antennas, or stand for them."""

    channels: Array  # G, with h_n = √b_n·g_n [block, row, n]
    noise: Array  # CN(0, 1) [block, row, symbol]
    diagonal: Array  # only the reduced sampler has one [block, row]

    def only(self, chosen: Array | slice, dtype: Precision) -> "ChannelDraw":
        """Return the chosen blocks, in this precision."""
        channels, noise = (a[chosen].astype(dtype, copy=False) for a in self[:2])
        return ChannelDraw(channels, noise, self.diagonal[chosen])


@dataclass(frozen=True)
class StationLinks:
    """These are the links from every user to one base station, in some drops."""

    settings: Settings
    seed: int
    cell: int
    drops: Drops  # one alone, unless the fading is white
    samples: Samples | None = None


class Covariances(Protocol):
    """Gives R_n/b_n of each link, with trace M, in the basis in which the channels are drawn."""

    def of(self, n: int) -> Array:
        """Return user n's matrix [row, row], which is real or complex."""

    def overlaps(self) -> Array:
        """Return tr(R_i R_j)/(M·b_i·b_j) [n, n], which is 1 for i.i.d. fading."""

    def to_antennas(self, rows: Array) -> Array:
        """Turn the axis before the last from that basis to the antennas."""

    def from_antennas(self, antennas: Array) -> Array:
        """Undo `to_antennas`."""


@dataclass(frozen=True, eq=False)
class ChannelPrior(ABC):
    """Says what a station knows of its channels before a block arrives, and draws them.

    A subclass does all work that depends on the drop alone when it is built, or once on first use.
    """

    links: StationLinks
    covariances: Covariances | None = None  # None if they are unknown, or multiples of I

    @property
    def gains(self) -> Array:
        """Return β before power control [drop, n]."""
        return self.links.drops.path_gains[:, self.links.cell]

    @abstractmethod
    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        """Draw channels and noise. They must depend on the seed, drop and block numbers alone.

        The receivers will look at no more than `depth` dimensions of the symbols.
        """

    def draw_white(self, blocks: Blocks, stream: Stream, *shape: int) -> Array:
        """Draw CN(0, 1) numbers [block, …] from a stream of the station's own."""
        key = root_key(blocks.seed, stream, self.links.cell)
        return gaussians(key, blocks.drop, blocks.block, *shape)

    def with_noise(self, blocks: Blocks, channels: Array) -> ChannelDraw:
        """Complete the draw of a model whose channels have all M rows."""
        shape = channels.shape[1], self.links.settings.uplink_symbols
        noise, none = self.draw_white(blocks, Stream.NOISE, *shape), np.empty((len(channels), 0))
        return ChannelDraw(np.ascontiguousarray(channels), noise, none.astype(np.float32))


@dataclass(frozen=True)
class FadingModel:
    """Describes one value of `fading`, and builds its prior for a station."""

    prior: Callable[[StationLinks], ChannelPrior]
    white: bool = False  # it is i.i.d. Rayleigh, so the cost doesn't grow with M
    rayleigh: bool = True  # it is Gaussian with a known covariance, so closed forms apply
    from_file: bool = False
    needs_angles: bool = False
    link_bytes: int = 0  # what it holds for each entry of each link's covariance

    @property
    def has_covariances(self) -> bool:
        """Tell whether each link has a covariance matrix of its own."""
        return not (self.white or self.from_file)
