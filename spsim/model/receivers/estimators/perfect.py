"""Hands a detector the true channels, ĥ = z_p = h, for the genie curve of a comparison."""

import numpy as np

from spsim.kernels.arrays import Array, adjoint
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station


class PerfectEstimator:
    """Makes no error, so Z = σ²I. Each user has a column of its own."""

    def __init__(self, station: Station) -> None:
        self.station, (drops, count) = station, station.gains.shape
        self.column: Array = np.tile(np.roll(np.arange(count), station.own.start), (drops, 1))
        self.shrink: Array = np.ones((drops, count))
        self.disturbance: Array = np.full(drops, station.noise_power)

    def estimates(self, observation: Observation, everyone: bool) -> Array:
        channels = observation.memo.once("true channels", observation.genie)
        return channels if everyone else channels[:, :, self.station.own]

    def on_pilots(self, observation: Observation) -> Array:
        return self.estimates(observation, everyone=False)

    def products(self, observation: Observation, columns: int) -> tuple[Array, Array]:
        """Subtract every user's pilot, which is known in full."""
        station, h = self.station, self.estimates(observation, everyone=True)
        pilots = station.frame.as_sent(station.allocation.pilot[observation.drop])
        clean = observation.received[:, : h.shape[1]] - h @ pilots
        chosen = np.roll(h, -station.own.start, axis=2)[:, :, :columns]
        return adjoint(chosen) @ chosen, adjoint(chosen) @ clean

    def bin_disturbances(self, d: int, powers: Array) -> Array:
        return np.full(powers.shape[1], self.station.noise_power)
