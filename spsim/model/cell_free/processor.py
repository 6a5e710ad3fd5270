"""Holds what the processor that fuses all stations knows before a block arrives."""

from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.cell_free.allocation import ClusterAllocation
from spsim.model.cell_free.prior import StackedPrior
from spsim.model.link.station import Station
from spsim.model.settings import Settings


class Processor(Station):
    """Acts as one station that has the antennas of all, and detects every user of one drop."""

    allocation: ClusterAllocation
    prior: StackedPrior

    def __post_init__(self) -> None:
        super().__post_init__()
        self.station_antennas = self.antennas  # M
        self.antennas *= len(self.allocation.serves)
        self.link_gains: Array = self.prior.link_gains * self.allocation.power  # b [station, n]
        self.slots = int(self.user_slot.max()) + 1  # the number of pilots in use

    @cached_property
    def cluster_rows(self) -> Array:
        """Return whether each antenna serves each user [row, n]."""
        return np.repeat(self.allocation.serves, self.station_antennas, axis=0)

    def spanned(self, s: Settings) -> int:
        stations = np.median(self.allocation.serves.sum(axis=0)) if s.processing == "central" else 1
        return s.antennas * int(stations)

    def data_amplitudes(self, pilot: int | None = None) -> Array:
        """Return each user's data amplitude along this SP pilot, or where there is none [n]."""
        silent = (self.allocation.pilot[0] == pilot) & (self.frame.silent_symbols > 0)
        return np.where(silent, 0, self.allocation.data_amplitude[0])
