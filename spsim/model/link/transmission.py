"""Holds the truth about a batch of blocks. Scoring reads it, and receivers never get it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.channel.base import Blocks, ChannelDraw
from spsim.model.link.coded import Codewords, Decoder
from spsim.model.link.memo import Memo
from spsim.model.link.station import Station
from spsim.model.settings import Settings


@dataclass(frozen=True)
class Transmission:
    """Holds the data, channels and noise behind what one station receives in a batch."""

    station: Station
    blocks: Blocks
    drop: Array  # each block's place in the station's arrays [block]
    data: Array  # x [block, n, symbol], of which a frame sends the last C; 0 where a user is silent
    fading: ChannelDraw
    _memo: Memo = field(default_factory=Memo)

    @property
    def own_data(self) -> Array:
        """Return what the station's own users send [block, user, data symbol]."""
        return self.data[:, self.station.own, self.station.frame.pilot_symbols :]

    @cached_property
    def own_mask(self) -> Array | None:
        """Return where `own_data` has data, or None if that is everywhere."""
        station, frame = self.station, self.station.frame
        if not frame.silent_symbols:
            return None
        return station.allocation.data_mask(self.drop, station.own)[:, :, frame.pilot_symbols :]

    def channels(self) -> Array:
        """Return H, with its gains [block, row, n]. The reduced sampler's has N rows at most."""
        return np.asarray(self.fading.channels * np.sqrt(self.station.gains[self.drop, None]))

    def codewords(self, s: Settings) -> Codewords:
        """Return the codewords of the station's own users, in the code of these settings."""
        return self._memo.once(
            (s.payload_bits, s.code_rate),
            lambda: Codewords.of(s, self.blocks, self.station.cell, self.own_data, self.own_mask),
        )

    def decoder(self, s: Settings) -> Decoder:
        """Return what a receiver may know of `codewords`."""
        return self.codewords(s).decoder
