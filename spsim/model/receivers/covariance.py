"""MMSE estimation with each link's covariance, and the combiners on those estimates.

With z_p the LS estimate on pilot p, and E_p that pilot's energy:

    Ψ_p = Σ_{n on p} R_n + (σ²I + [p is an SP pilot]·Σ_n d_n²·R_n)/E_p
    ĥ_n = R_n·Ψ_p⁻¹·z_p            Z = σ²I + Σ_n (R_n − R_n·Ψ_p⁻¹·R_n)

`mr` is v = ĥ_m, `zf` nulls the cell's other ĥ, and `mmse` is (Σ_n ĥ_n·ĥ_nᴴ + Z)⁻¹·ĥ_m. With
vᴴĥ_m = 1, x̃ = vᴴ(Y − z_p·pᵀ)/d_m, and e = (Σ_{n≠m} d_n²·|vᴴĥ_n|² + vᴴZv)/d_m².
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.solve import pseudoinverse
from spsim.kernels.stacks import transform
from spsim.model.link.observation import Observation
from spsim.model.link.precision import needs_double
from spsim.model.link.station import Station
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.settings import Settings

_ROUNDING = 1e-15  # of Z, relative to all the power that is received


@dataclass(frozen=True)
class _Estimator:
    """For a station's one drop. Receivers that need only the cell's own users skip the others."""

    station: Station

    def _covariance(self, n: int) -> Array:
        assert self.station.covariances is not None
        return np.asarray(self.station.gains[0, n] * self.station.covariances.of(n))

    @cached_property
    def _noise(self) -> Array:
        station = self.station
        rounding = _ROUNDING * station.antennas * station.total_gain[0]
        return np.asarray((station.noise_power + rounding) * np.eye(station.antennas))

    @cached_property
    def _data(self) -> Array:
        shares = self.station.frame.data_amplitude[0] ** 2
        return np.asarray(sum(share * self._covariance(n) for n, share in enumerate(shares)))

    def _filters(self, users: range) -> tuple[Array, Array]:
        """R_n·Ψ⁻¹ of these users, and their part of Z. With Ψ = L·Lᴴ, W = L⁻¹R."""
        station, frame, slots = self.station, self.station.frame, self.station.user_slot[0]
        dtype = np.complex128 if needs_double(station)[0] else np.complex64
        real = np.isrealobj(self._covariance(0))
        filters = np.empty(
            (len(users), *self._noise.shape), np.finfo(dtype).dtype if real else dtype
        )
        errors = self._noise
        for slot in np.unique(slots[users]):
            sharing = np.flatnonzero(slots == slot).tolist()
            disturbance = self._noise + self._data if frame.sp[0, sharing[0]] else self._noise
            energy = frame.pilot_norm[station.slot_pilot[0, slot]] ** 2
            root = np.linalg.cholesky(sum(map(self._covariance, sharing)) + disturbance / energy)
            solve = linalg.get_blas_funcs("trsm", [root := np.asfortranarray(root)])
            for n in (n for n in sharing if n in users):
                r = self._covariance(n)
                w = solve(1.0, root, r, lower=1)
                errors = errors + (r - adjoint(w) @ w)
                found = adjoint(solve(1.0, root, w, lower=1, trans_a=2, overwrite_b=1))
                filters[n - users.start] = np.where(abs(found) > 1e-25, found, 0)  # no subnormals
        return filters, errors

    @cached_property
    def own(self) -> Array:
        return self._filters(range(self.station.own.start, self.station.own.stop))[0]

    @cached_property
    def everyone(self) -> tuple[Array, Array]:
        return self._filters(range(self.station.gains.shape[1]))

    def estimates(self, observation: Observation, everyone: bool) -> Array:
        """ĥ [block, row, n], of everyone or of the cell's own users."""
        if (key := ("mmse estimates", everyone)) not in observation.shared:
            filters, slots = self.everyone[0] if everyone else self.own, self.station.user_slot[0]
            found = transform(
                filters, observation.estimates, slots if everyone else slots[self.station.own]
            )
            observation.shared[key] = found.astype(np.complex128, copy=False)
        return np.asarray(observation.shared[key])

    def mmse_vectors(self, observation: Observation) -> Array:
        if "mmse vectors" not in observation.shared:
            found, errors = [], np.asfortranarray(self.everyone[1], complex)
            for h in self.estimates(observation, everyone=True):
                system = linalg.blas.zherk(1.0, h, beta=1.0, c=errors, lower=1)
                root = linalg.cho_factor(system, lower=True, overwrite_a=True, check_finite=False)
                found.append(linalg.cho_solve(root, h[:, self.station.own], check_finite=False))
            observation.shared["mmse vectors"] = np.array(found)
        return np.asarray(observation.shared["mmse vectors"])


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    frame, own, combiner = station.frame, station.own, settings.combiner
    estimator: _Estimator = station.shared.setdefault("estimator", _Estimator(station))
    everyone = settings.gmi or "mmse" in (combiner, settings.precoder)
    amplitude, pilots = frame.data_amplitude[0], frame.as_sent(frame.pilot[0, own])
    others = amplitude**2 * (np.arange(amplitude.size) != np.arange(amplitude.size)[own, None])

    def detect(observation: Observation) -> Detection:
        estimates = estimator.estimates(observation, everyone)
        h = np.ascontiguousarray(estimates[:, :, own] if everyone else estimates)
        if combiner == "zf":
            filters = pseudoinverse(h)
        else:
            filters = adjoint(estimator.mmse_vectors(observation) if combiner == "mmse" else h)
        filters = filters / (np.einsum("bkr,brk->bk", filters, h) * amplitude[own])[..., None]
        response = np.einsum("bkr,brk->bk", filters, observation.estimates[:, :, : station.users])
        symbols = (
            filters.astype(observation.dtype) @ observation.received - response[..., None] * pilots
        )
        error = None
        if settings.gmi:
            error = (power(filters @ estimates) * others).sum(axis=2)
            error += ((filters @ estimator.everyone[1]) * filters.conj()).sum(axis=2).real
        return Detection(symbols[:, :, frame.pilot_symbols :], h, error)

    return PreparedReceiver(
        detect,
        frame.most_pilots if everyone else station.users,
        needs_double(station),
        whole=True,
        products=False,
        mmse=estimator.mmse_vectors,
        noise_range=1e13,
    )
