"""A line of sight added to another model: h = √(κb/(1 + κ))·e^{jφ}·a(θ) + √(1/(1 + κ))·h_other.

φ is uniform, new in each block, and unknown to the station.
"""

from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array, power
from spsim.kernels.random import Stream, root_key, words
from spsim.model.channel.array import Toeplitz, steering
from spsim.model.channel.base import (
    Blocks,
    Channel,
    ChannelDraw,
    Covariances,
    StationLinks,
    draw_white,
    with_noise,
)
from spsim.model.channel.plugin import InAntennas


@dataclass(frozen=True)
class Rician:
    links: StationLinks
    other: Channel | None  # None for i.i.d. fading
    covariances: Covariances
    share: float  # κ/(1 + κ)
    sight: Array  # a(θ), in the basis of the covariances [row, n]

    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        if self.other:
            fading = self.other.draw(blocks, depth)
        else:
            white = draw_white(self.links, blocks, Stream.CHANNELS, *self.sight.shape)
            fading = with_noise(self.links, blocks, white)
        key = root_key(blocks.seed, Stream.PHASES, self.links.cell)
        turns = words(key, blocks.drop, blocks.block, self.sight.shape[1]) * 2.0**-64
        direct = np.sqrt(self.share) * np.exp(2j * np.pi * turns)[:, None] * self.sight
        channels = direct + np.sqrt(1 - self.share) * fading.channels
        return fading._replace(channels=np.ascontiguousarray(channels, np.complex64))


def with_line_of_sight(links: StationLinks, other: Channel | None) -> Rician:
    s, angles = links.settings, links.drops.angles(0, links.cell)
    assert angles is not None
    share, sight = 1 / (1 + 10 ** (-(s.rician_k_db or 0) / 10)), steering(s, angles)
    scattered = other.covariances if other else Toeplitz(np.eye(1, s.antennas))
    whole: Covariances
    if isinstance(scattered, Toeplitz):
        whole = Toeplitz(share * sight + (1 - share) * scattered.lags)
    else:
        assert scattered is not None
        whole = _WithSight(scattered, share, sight)
    return Rician(links, other, whole, share, whole.from_antennas(sight.T))


@dataclass(frozen=True)
class _WithSight(InAntennas):
    """For covariances without structure."""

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
