"""Detects each bin with a combiner of its own, on a frame whose data avoids pilots.

No bin is detected with an estimate that was made from it. So in bin t, a user whose pilot is t has
ĥ_n = 0, and its pilot counts as noise in Z_t. With D_nt the amplitude of user n's data:

    mr: v = ĥ_m      zf: nulls the cell's other users who send      mmse: v = (Σ D²·ĥĥᴴ + Z_t)⁻¹ĥ_m
    with vᴴĥ_m = 1:   x̃ = vᴴy_t/D_mt        e_t = (Σ_{n≠m} D_nt²·|vᴴĥ_n|² + vᴴZ_t·v)/D_mt²

All bins without a pilot share one combiner. `fused.per_bin` is faster where Z_t is a number.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from spsim.kernels.arrays import Array, power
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

    def _mmse_filters(self, h: Array, powers: Array) -> list[Array]:
        """Return Vᴴ [block, own user, row] for each kind of bin.

        A pilot's bin differs from the others only in Z_t, and in the few users who are silent.
        """
        own, blas = self.estimator.station.own, linalg.blas
        disturbances = [np.asfortranarray(each) for each in self.estimator.bin_disturbances]
        silent = [np.flatnonzero(each == 0) for each in powers.T]
        found = np.zeros((len(silent), len(h), own.stop - own.start, h.shape[1]), complex)
        for b, sent in enumerate(h * np.sqrt(powers[:, -1])):
            everyone = blas.zherk(1.0, sent, lower=1)
            for kind in np.flatnonzero(powers[own].any(axis=0)):
                system = everyone + disturbances[kind]
                if silent[kind].size:
                    blas.zherk(-1.0, sent[:, silent[kind]], 1.0, system, lower=1, overwrite_c=1)
                solved = linalg.lapack.zposv(system, sent[:, own], lower=1, overwrite_a=1)[1]
                found[kind, b] = solved.conj().T
        return list(found)

    def detect(self, observation: Observation) -> Detection:
        station, own, y = self.estimator.station, self.estimator.station.own, observation.received
        h = observation.memo.once(
            ("estimates", self.estimator, True), lambda: self.estimator.estimates(observation, True)
        )
        powers, pilots = station.bin_powers(0), station.slot_pilot[0]
        bins = np.split(pilots, np.arange(1, powers.shape[1]))  # those of each kind
        combiner = self.settings.combiner
        mmse = self._mmse_filters(h, powers) if combiner == "mmse" else None
        symbols = np.zeros((len(y), station.users, y.shape[2]), complex)
        error = np.ones(symbols.shape)
        for kind, (sending, t) in enumerate(zip(powers.T, bins, strict=True)):
            k = np.flatnonzero(sending[own])
            if not (k.size and t.size):
                continue
            users = own.start + k
            wanted = h[:, :, users] * np.sqrt(sending[users])
            filters = mmse[kind][:, k] if mmse else own_combiners(combiner, wanted)
            filters = filters / np.einsum("bkr,brk->bk", filters, wanted)[..., None]
            symbols[:, k[:, None], t] = filters @ y[:, :, t]
            if self.settings.gmi:
                leaks = power(filters @ h) * sending * (users[:, None] != np.arange(len(sending)))
                noise = disturbance_power(filters, self.estimator.bin_disturbances[kind])
                error[:, k[:, None], t] = (leaks.sum(axis=2) + noise)[..., None]
        data = np.s_[:, :, station.frame.pilot_symbols :]
        return Detection(symbols[data], h[:, :, own], error[data])
