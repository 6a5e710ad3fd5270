"""Draws correlated Rayleigh fading: h = √b·L·w, with L·Lᴴ = R/b and w white."""

from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream
from spsim.kernels.stacks import transform
from spsim.model.channel.base import Blocks, ChannelDraw, ChannelPrior, Covariances


class Correlated(ChannelPrior):
    """Draws each link through the Cholesky factor of its covariance."""

    covariances: Covariances

    @cached_property
    def _roots(self) -> Array:
        s, real = self.links.settings, np.isrealobj(self.covariances.of(0))
        roots = np.empty(
            (s.all_users, s.antennas, s.antennas), np.float32 if real else np.complex64
        )
        for n in range(s.all_users):
            root = np.linalg.cholesky(self.covariances.of(n))
            roots[n] = np.where(abs(root) > 1e-15, root, 0)  # subnormal numbers are slow
        return roots

    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        s = self.links.settings
        white = self.draw_white(blocks, Stream.CHANNELS, s.all_users, s.antennas)
        channels = transform(self._roots, white.swapaxes(1, 2), np.arange(s.all_users), lower=True)
        return self.with_noise(blocks, channels)
