"""Draws the channels of a slot: h_n(i) = √b_n·Σ_k Γ_nk·Φ[i, k].

Each weight Γ_nk is an independent draw of user n's spatial model. Asking for more functions k
changes no earlier weight, so methods that need different numbers of them see the same channels.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled
from spsim.kernels.random import Stream, bits, fill_gaussian, gamma, root_key
from spsim.model.channel.base import Blocks, ChannelDraw, ChannelPrior, FadingModel, StationLinks
from spsim.model.ofdm.correlation import Correlation
from spsim.model.settings import Settings

_MOST_FUNCTIONS = 1 << 20  # above any G


@dataclass(frozen=True, eq=False)
class GridPrior(ChannelPrior):
    """Draws the weights Γ [block, k, n, row] as its channels, and noise [block, row, element]."""

    spatial: ChannelPrior | None = None  # None for i.i.d. fading

    @property
    def is_reduced(self) -> bool:
        """Tell whether the rows are those of the reduced sampler, in place of antennas."""
        s = self.links.settings
        return not self.spatial and s.antennas > s.uplink_symbols + s.all_users

    def rows(self, functions: int) -> int:
        """Return how many rows hold the noise and so many functions of each channel."""
        s = self.links.settings
        most = s.uplink_symbols + s.all_users * functions
        return min(s.antennas, most) if self.is_reduced else s.antennas

    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        """Draw the weights of the first `depth` functions, or of all if there are fewer."""
        depth = min(depth, Correlation.of(self.links.settings).size(0))
        s, count, rows = self.links.settings, len(blocks.drop), self.rows(depth)
        shape, none = (count, depth, s.all_users, rows), np.empty((count, 0), np.float32)
        if self.is_reduced:
            both = np.zeros((count, s.uplink_symbols + depth * s.all_users, rows), np.complex64)
            key = root_key(blocks.seed, Stream.CHANNELS, self.links.cell)
            _fill_triangle(key, blocks.drop, blocks.block, s.antennas, both)
            noise, weights = np.split(both, [s.uplink_symbols], axis=1)
            diagonal = np.diagonal(both, axis1=1, axis2=2).real
            return ChannelDraw(weights.reshape(shape), noise.swapaxes(1, 2), diagonal)
        if self.spatial:
            numbers = blocks.block[:, None] * _MOST_FUNCTIONS + np.arange(depth)
            each = Blocks(blocks.seed, np.repeat(blocks.drop, depth), numbers.ravel())
            weights = self.spatial.draw(each, 1).channels.swapaxes(1, 2).reshape(shape)
        else:
            weights = self.draw_white(blocks, Stream.CHANNELS, *shape[1:])
        noise = self.draw_white(blocks, Stream.NOISE, rows, s.uplink_symbols)
        return ChannelDraw(weights, noise, none)


@compiled
def _fill_triangle(root: np.uint64, drop: Array, block: Array, antennas: int, out: Array) -> None:
    """Draw Bartlett's T, as in `spsim.model.channel.iid`, into out[block, column, row]."""
    for b in range(len(out)):
        for j in range(out.shape[1]):
            key, column = bits(bits(bits(root, drop[b]), block[b]), j), out[b, j]
            fill_gaussian(bits(key, 0), column[: min(j, column.size)])
            if j < column.size:
                column[j] = np.sqrt(gamma(bits(key, 1), float(antennas - j)))


@dataclass(frozen=True)
class GridFading(FadingModel):
    """Describes a spatial model on a grid. It is never `white`, as each drop has its own basis."""

    correlated: bool = False

    @property
    def has_covariances(self) -> bool:
        return self.correlated


def on_grid(s: Settings, model: FadingModel) -> FadingModel:
    """Return the model whose channels have this model's spatial covariance, times R."""
    return GridFading(partial(_prior, model), correlated=model.has_covariances)


def _prior(model: FadingModel, links: StationLinks) -> GridPrior:
    if model.white:
        return GridPrior(links)
    # Its own noise is not used, so it draws as little as it can.
    spatial = model.prior(replace(links, settings=replace(links.settings, uplink_symbols=1)))
    return GridPrior(links, spatial.covariances, spatial)
