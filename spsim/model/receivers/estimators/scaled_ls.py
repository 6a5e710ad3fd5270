"""Scales LS estimates by the gains, which gives MMSE estimates in i.i.d. fading.

The LS estimate z_p on pilot p has the power ψ per antenna. On an SP pilot, everyone's data adds to
that. User n's estimate is ĥ_n = (b_n/ψ)·z_p, and its error has the power b_n − b_n²/ψ.
"""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station


class ScaledLs:
    """Estimates from the gains alone, and so takes every covariance for b·I."""

    def __init__(self, station: Station) -> None:
        self.station, allocation, b = station, station.allocation, station.gains
        others = np.take_along_axis(self.per_slot(b), station.user_slot, 1) - b
        data = (allocation.data_amplitude**2 * b).sum(axis=1, keepdims=True)
        rest = others + (station.noise_power + allocation.sp * data) / allocation.pilot_norm**2
        self.shrink: Array = b / (b + rest)  # b/ψ [drop, n]
        self.disturbance: Array = station.noise_power + (self.shrink * rest).sum(axis=1)

    def per_slot(self, values: Array) -> Array:
        """Sum `values` [drop, n] over the users of each slot."""
        out = np.zeros((len(values), self.station.frame.most_pilots))
        np.add.at(out, (np.arange(len(values))[:, None], self.station.user_slot), values)
        return out

    def estimates(self, observation: Observation, everyone: bool) -> Array:
        wanted = observation.drop, None, slice(None) if everyone else self.station.own
        found = np.take_along_axis(observation.estimates, self.station.user_slot[wanted], 2)
        return np.asarray(found * self.shrink[wanted])
