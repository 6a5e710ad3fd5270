"""Channels from a file of samples. Blocks past the file's reuse its channels."""

from dataclasses import dataclass

import numpy as np

from spsim.model.channel.base import Blocks, ChannelDraw, StationLinks, with_noise


@dataclass(frozen=True)
class FileSampler:
    links: StationLinks
    covariances: None = None

    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        """Each link is divided by its own level, which power control then sets anew."""
        s, samples, cell = self.links.settings, self.links.samples, self.links.cell
        assert samples is not None
        levels = np.sqrt(self.links.drops.uncontrolled(cell)[0])
        scale = np.divide(1, levels, out=np.zeros_like(levels), where=levels > 0)
        channels = np.empty((len(blocks.drop), s.antennas, s.all_users), np.complex64)
        for b, (drop, block) in enumerate(zip(blocks.drop, blocks.block, strict=True)):
            channels[b] = samples.read(drop, block % samples.blocks, cell, s.antennas) * scale
        return with_noise(self.links, blocks, channels)
