"""Detects with one combiner for each user and block, on any estimator's output.

With v scaled so that vᴴĥ_m = 1, z_p the LS estimate on user m's pilot, and p that pilot as sent:

    x̃ = vᴴ(Y − z_p·pᵀ)/d_m            e = (Σ_{n≠m} d_n²·|vᴴĥ_n|² + vᴴZv)/d_m²
"""

from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array, adjoint, power
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station
from spsim.model.receivers.base import Detection
from spsim.model.receivers.detectors.combiners import (
    disturbance_power,
    mmse_combiners,
    own_combiners,
)
from spsim.model.receivers.estimators.base import Estimator
from spsim.model.settings import Settings


@dataclass(frozen=True)
class LinearDetector:
    """Applies a method's `combiner` to the estimates of an estimator."""

    station: Station
    settings: Settings
    estimator: Estimator

    @property
    def everyone(self) -> bool:
        """Tell whether it needs the estimates of other cells' users too."""
        return self.settings.gmi or "mmse" in (self.settings.combiner, self.settings.precoder)

    def _estimates(self, observation: Observation) -> Array:
        return observation.memo.once(
            ("estimates", self.estimator, self.everyone),
            lambda: self.estimator.estimates(observation, self.everyone),
        )

    def _disturbance(self, observation: Observation) -> Array:
        found = self.estimator.disturbance
        return found[observation.drop] if found.ndim == 1 else found

    def mmse_vectors(self, observation: Observation) -> Array:
        """Return the MMSE combiners [block, row, user], which are the precoders too."""
        estimates, disturbance = self._estimates(observation), self._disturbance(observation)
        return observation.memo.once(
            ("mmse", self.estimator),
            lambda: mmse_combiners(estimates, self.station.own, disturbance, observation.precise),
        )

    def detect(self, observation: Observation) -> Detection:
        station, own, combiner = self.station, self.station.own, self.settings.combiner
        estimates, d = self._estimates(observation), observation.drop
        amplitude, frame = station.allocation.data_amplitude[d], station.frame
        h = np.ascontiguousarray(estimates[:, :, own] if self.everyone else estimates)
        if combiner == "mmse":
            filters = adjoint(self.mmse_vectors(observation))
        else:
            filters = own_combiners(combiner, h)
        filters = filters / (np.einsum("bkr,brk->bk", filters, h) * amplitude[:, own])[..., None]
        response = np.einsum("bkr,brk->bk", filters, self.estimator.on_pilots(observation))
        pilots = response[..., None] * frame.as_sent(station.allocation.pilot[d, own])
        received = observation.received[:, : filters.shape[2]]
        symbols, error = filters.astype(observation.dtype) @ received - pilots, None
        if self.settings.gmi:
            others = amplitude[:, None] ** 2 * (
                1 - np.eye(station.users, len(amplitude.T), own.start)
            )
            error = (power(filters @ estimates) * others).sum(axis=2)
            error += disturbance_power(filters, self._disturbance(observation))
        return Detection(symbols[:, :, frame.pilot_symbols :], h, error)
