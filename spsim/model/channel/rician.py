"""Adds a line of sight to another model: h = √(κb/(1 + κ))·e^{jφ}·a(θ) + √(1/(1 + κ))·h_other.

φ is uniform, new in each block, and unknown to the station.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spsim.kernels.arrays import Array, power
from spsim.kernels.random import Stream, root_key, words
from spsim.model.channel.array import Toeplitz, steering, uncorrelated
from spsim.model.channel.base import (
    Blocks,
    ChannelDraw,
    ChannelPrior,
    Covariances,
    FadingModel,
    StationLinks,
)
from spsim.model.channel.plugin import InAntennas


@dataclass(frozen=True, eq=False, kw_only=True)
class Rician(ChannelPrior):
    """Draws the other model's channels, and adds the line of sight."""

    other: ChannelPrior | None  # None for i.i.d. fading
    share: float  # κ/(1 + κ)
    sight: Array  # a(θ), in the basis of the covariances [row, n]

    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        if self.other:
            fading = self.other.draw(blocks, depth)
        else:
            white = self.draw_white(blocks, Stream.CHANNELS, *self.sight.shape)
            fading = self.with_noise(blocks, white)
        key = root_key(blocks.seed, Stream.PHASES, self.links.cell)
        turns = words(key, blocks.drop, blocks.block, self.sight.shape[1]) * 2.0**-64
        direct = np.sqrt(self.share) * np.exp(2j * np.pi * turns)[:, None] * self.sight
        channels = direct + np.sqrt(1 - self.share) * fading.channels
        return fading._replace(channels=np.ascontiguousarray(channels, np.complex64))


def with_line_of_sight(model: FadingModel) -> FadingModel:
    """Return the model with a line of sight of the strength that `rician_k_db` gives."""
    prior = partial(_prior, model)
    return replace(model, prior=prior, white=False, rayleigh=False, needs_angles=True)


def _prior(model: FadingModel, links: StationLinks) -> Rician:
    s, angles = links.settings, links.drops.angles(0, links.cell)
    assert angles is not None
    other = None if model.white else model.prior(links)
    share = 1 / (1 + 10 ** (-(s.rician_k_db or 0) / 10))
    sight = steering(s, angles, links.drops.elevations(0, links.cell))
    scattered = other.covariances if other else uncorrelated(s)
    whole: Covariances
    if isinstance(scattered, Toeplitz):
        whole = scattered.with_sight(share, sight)
    else:
        assert scattered is not None
        whole = _WithSight(scattered, share, sight)
    return Rician(links, whole, other=other, share=share, sight=whole.from_antennas(sight.T))


@dataclass(frozen=True)
class _WithSight(InAntennas):
    """Adds the line of sight's part to covariances that have no structure."""

    scattered: Covariances
    share: float
    sight: Array  # [n, antenna]

    def of(self, n: int) -> Array:
        direct = np.outer(self.sight[n], self.sight[n].conj())
        return np.asarray(self.share * direct + (1 - self.share) * self.scattered.of(n))

    def overlaps(self) -> Array:
        a, (count, size), share = self.sight, self.sight.shape, self.share
        mixed = np.array(
            [((a.conj() @ self.scattered.of(n)) * a).sum(1).real for n in range(count)]
        )
        direct = share**2 * power(a.conj() @ a.T) + share * (1 - share) * (mixed + mixed.T)
        return np.asarray(direct / size + (1 - share) ** 2 * self.scattered.overlaps())
