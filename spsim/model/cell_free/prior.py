"""Stacks the channels of all stations into one prior, whose covariances are block diagonal."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream
from spsim.model.channel.base import (
    Blocks,
    ChannelDraw,
    ChannelPrior,
    Covariances,
    FadingModel,
    StationLinks,
)
from spsim.model.settings import Settings


@dataclass(frozen=True)
class BlockDiagonal:
    """Gives the covariances over all antennas, for users' own code. Receivers take the blocks."""

    shares: Array  # each link's gain over its user's mean gain [station, n]
    antennas: int  # M
    blocks: tuple[Covariances, ...]  # each station's, which share a basis; none in i.i.d. fading

    def of(self, n: int) -> Array:
        from scipy.linalg import block_diag

        shapes = [each.of(n) for each in self.blocks] or [np.eye(self.antennas)]
        return np.asarray(block_diag(*(self.shares[:, n, None, None] * np.array(shapes))))

    def overlaps(self) -> Array:
        each = np.array([block.overlaps() for block in self.blocks]) if self.blocks else 1.0
        return np.asarray((self.shares[:, :, None] * self.shares[:, None] * each).mean(axis=0))

    def to_antennas(self, rows: Array) -> Array:
        return self._turned(self.blocks[0].to_antennas, rows) if self.blocks else rows

    def from_antennas(self, antennas: Array) -> Array:
        return self._turned(self.blocks[0].from_antennas, antennas) if self.blocks else antennas

    def _turned(self, turn: Callable[[Array], Array], values: Array) -> Array:
        by_station = values.reshape(*values.shape[:-2], -1, self.antennas, values.shape[-1])
        return turn(by_station).reshape(values.shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class StackedPrior(ChannelPrior):
    """Draws one drop's channels to all L·M antennas. A user's gain is its mean over them."""

    covariances: BlockDiagonal = field()
    parts: tuple[ChannelPrior, ...]  # each station's own; none in i.i.d. fading

    @property
    def link_gains(self) -> Array:
        """Return β before power control [station, n]."""
        return np.asarray(self.links.drops.path_gains[0])

    @property
    def gains(self) -> Array:
        return np.asarray(self.link_gains.mean(axis=0, keepdims=True))

    @cached_property
    def link_covariances(self) -> Array | None:
        """Return R/β of each link [station, n, antenna, antenna], or None in i.i.d. fading."""
        users = range(self.link_gains.shape[1])
        found = [[block.of(n) for n in users] for block in self.covariances.blocks]
        return np.array(found) if found else None

    @cached_property
    def _levels(self) -> Array:
        """Return each antenna's amplitude, relative to the user's mean gain [row, n]."""
        levels = np.sqrt(self.covariances.shares).astype(np.float32)
        levels[levels < 1e-15] = 0  # subnormal numbers are slow
        return np.repeat(levels, self.links.settings.antennas, axis=0)

    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        if not self.parts:
            white = self.draw_white(blocks, Stream.CHANNELS, *self._levels.shape)
            return self.with_noise(blocks, white * self._levels)
        drawn = zip(*(part.draw(blocks, depth) for part in self.parts), strict=True)
        channels, noise, none = (np.concatenate(each, axis=1) for each in drawn)
        return ChannelDraw(channels * self._levels, noise, none)


def stacked(s: Settings, model: FadingModel) -> FadingModel:
    """Return the model whose prior stacks that of `model` at every station."""
    return replace(model, prior=partial(_prior, model), white=False)


def _prior(model: FadingModel, links: StationLinks) -> StackedPrior:
    stations = range(0 if model.white else links.settings.stations)
    parts = tuple(model.prior(replace(links, cell=j)) for j in stations)
    gains, blocks = links.drops.path_gains[0], tuple(p.covariances for p in parts if p.covariances)
    covariances = BlockDiagonal(gains / gains.mean(axis=0), links.settings.antennas, blocks)
    return StackedPrior(links, covariances=covariances, parts=parts)
