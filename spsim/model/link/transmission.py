"""Holds the truth about a batch of blocks. Scoring reads it, and receivers never get it."""

from dataclasses import dataclass, field

from spsim.kernels.arrays import Array
from spsim.model.channel.base import Blocks, ChannelDraw
from spsim.model.coding.code import payload
from spsim.model.link.coded import Codewords
from spsim.model.link.memo import Memo
from spsim.model.link.station import Station
from spsim.model.settings import Settings


@dataclass(frozen=True)
class Transmission:
    """Holds the data, channels and noise behind what one station receives in a batch."""

    station: Station
    blocks: Blocks
    drop: Array  # each block's place in the station's arrays [block]
    data: Array  # x [block, n, symbol], of which a frame sends the last C symbols
    fading: ChannelDraw
    _memo: Memo = field(default_factory=Memo)

    @property
    def own_data(self) -> Array:
        """Return what the station's own users send [block, user, data symbol]."""
        return self.data[:, self.station.own, self.station.frame.pilot_symbols :]

    def codewords(self, s: Settings) -> Codewords:
        """Return the codewords of the station's own users, in the code of these settings."""
        return self._memo.once(
            payload(s, self.station.frame.data_symbols),
            lambda: Codewords.of(s, self.blocks, self.station.cell, self.own_data),
        )
