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
        if station.frame.silent_symbols:  # only those who don't avoid a pilot disturb it
            on_pilots = np.array([b[d] @ station.bin_powers(d) for d in range(len(b))])
            data = np.take_along_axis(on_pilots, station.user_slot, 1)
        rest = others + (station.noise_power + allocation.sp * data) / allocation.pilot_norm**2
        self.shrink: Array = b / (b + rest)  # b/ψ [drop, n]
        self.column, self._error = station.user_slot, self.shrink * rest
        self.disturbance: Array = station.noise_power + self._error.sum(axis=1)

    def per_slot(self, values: Array) -> Array:
        """Sum `values` [drop, n] over the users of each slot."""
        out = np.zeros((len(values), self.station.frame.most_pilots))
        np.add.at(out, (np.arange(len(values))[:, None], self.station.user_slot), values)
        return out

    def estimates(self, observation: Observation, everyone: bool) -> Array:
        wanted = observation.drop, None, slice(None) if everyone else self.station.own
        found = np.take_along_axis(observation.estimates, self.station.user_slot[wanted], 2)
        return np.asarray(found * self.shrink[wanted])

    def on_pilots(self, observation: Observation) -> Array:
        return observation.estimates[:, :, : self.station.users]

    def products(self, observation: Observation, columns: int) -> tuple[Array, Array]:
        return observation.gram[:, :columns, :columns], observation.matched[:, :columns]

    def bin_disturbances(self, d: int, powers: Array) -> Array:
        """No bin is detected with an estimate made from it, so its own pilots count as noise."""
        station = self.station
        pilots = station.gains[d] * station.allocation.pilot_norm[d] ** 2
        unknown = np.bincount(self.column[d], pilots, powers.shape[1])
        return np.asarray(station.noise_power + self._error[d] @ powers + unknown)
