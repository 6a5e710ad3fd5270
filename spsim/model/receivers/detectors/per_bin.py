"""Detects each bin with a combiner of its own, on a frame whose data avoids pilots.

No bin is detected with an estimate that was made from it. So in bin t, a user whose pilot is t has
ĥ_n = 0, and its pilot counts as noise in Z_t. With D_nt the amplitude of user n's data:

    mr: v = ĥ_m      zf: nulls the cell's other users who send      mmse: v = (Σ D²·ĥĥᴴ + Z_t)⁻¹ĥ_m
    with vᴴĥ_m = 1:   x̃ = vᴴy_t/D_mt        e_t = (Σ_{n≠m} D_nt²·|vᴴĥ_n|² + vᴴZ_t·v)/D_mt²

All bins without a pilot share one combiner. `fused.per_bin` is faster where Z_t is a number.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array, power
from spsim.kernels.solve import ridge
from spsim.model.link.observation import Observation
from spsim.model.receivers.base import Detection
from spsim.model.receivers.detectors.combiners import disturbance_power, own_combiners
from spsim.model.receivers.estimators.covariance import CovarianceEstimator
from spsim.model.settings import Settings


@dataclass(frozen=True)
class PerBinDetector:
    """Applies a method's `combiner` to MMSE estimates, in a station's one drop."""

    settings: Settings
    estimator: CovarianceEstimator

    @cached_property
    def _whiteners(self) -> Array:
        """Return W_t, with W_tᴴ·W_t = Z_t⁻¹ [kind of bin, row, row]."""
        return np.linalg.inv(np.linalg.cholesky(self.estimator.bin_disturbances))

    def _filters(self, kind: int, sent: Array, users: Array, use_qr: bool) -> Array:
        """Return Vᴴ [block, user, row] for these users, from the columns D_nt·ĥ_n in `sent`."""
        if self.settings.combiner != "mmse":
            return own_combiners(self.settings.combiner, sent[:, :, users])
        whitener = self._whiteners[kind]
        return np.asarray(ridge(whitener @ sent, use_qr=use_qr)[0][:, users] @ whitener)

    def detect(self, observation: Observation) -> Detection:
        station, own, y = self.estimator.station, self.estimator.station.own, observation.received
        h = observation.memo.once(
            ("estimates", self.estimator, True), lambda: self.estimator.estimates(observation, True)
        )
        powers, pilots = station.bin_powers(0), station.slot_pilot[0]
        bins = np.split(pilots, np.arange(1, powers.shape[1]))  # those of each kind
        symbols = np.zeros((len(y), station.users, y.shape[2]), complex)
        error = np.ones(symbols.shape)
        for kind, (sending, t) in enumerate(zip(powers.T, bins, strict=True)):
            k = np.flatnonzero(sending[own])
            if not (k.size and t.size):
                continue
            sent, users = h * np.sqrt(sending), own.start + k
            filters = self._filters(kind, sent, users, observation.precise)
            filters = filters / np.einsum("bkr,brk->bk", filters, sent[:, :, users])[..., None]
            symbols[:, k[:, None], t] = filters @ y[:, :, t]
            if self.settings.gmi:
                leaks = power(filters @ sent) * (users[:, None] != np.arange(len(sending)))
                noise = disturbance_power(filters, self.estimator.bin_disturbances[kind])
                error[:, k[:, None], t] = (leaks.sum(axis=2) + noise)[..., None]
        data = np.s_[:, :, station.frame.pilot_symbols :]
        return Detection(symbols[data], h[:, :, own], error[data])
