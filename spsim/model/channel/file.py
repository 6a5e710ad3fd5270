"""Takes channels from a file of samples. Blocks past the file's reuse its channels."""

import numpy as np

from spsim.model.channel.base import Blocks, ChannelDraw, ChannelPrior


class FileSampler(ChannelPrior):
    """Reads the channels of each block, and draws only the noise."""

    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        """Each link is divided by its own level, which power control then sets anew."""
        s, samples, cell = self.links.settings, self.links.samples, self.links.cell
        assert samples is not None
        levels = np.sqrt(self.gains[0])
        scale = np.divide(1, levels, out=np.zeros_like(levels), where=levels > 0)
        channels = np.empty((len(blocks.drop), s.antennas, s.all_users), np.complex64)
        for b, (drop, block) in enumerate(zip(blocks.drop, blocks.block, strict=True)):
            channels[b] = samples.read(drop, block % samples.blocks, cell, s.antennas) * scale
        return self.with_noise(blocks, channels)
