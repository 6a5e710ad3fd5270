"""Estimates each channel by MMSE, with its link's true covariance.

With z_p the LS estimate on pilot p, and E_p that pilot's energy:

    Ψ_p = Σ_{n on p} R_n + (σ²I + [p is an SP pilot]·Σ_n d_n²·R_n)/E_p
    ĥ_n = R_n·Ψ_p⁻¹·z_p            Q_n = R_n − R_n·Ψ_p⁻¹·R_n

Where data avoids pilots, d_n is user n's amplitude in the bin of pilot p.

This is Theorem 3.1 of Björnson, Hoydis and Sanguinetti, "Massive MIMO Networks" (2017), with the
users' data as further noise on an SP pilot.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from spsim.kernels.arrays import Array, adjoint
from spsim.kernels.stacks import transform
from spsim.model.link.observation import Observation
from spsim.model.link.precision import needs_double
from spsim.model.link.station import Station

_ROUNDING = 1e-15  # of Z, relative to all the power that is received


@dataclass(frozen=True, eq=False)
class CovarianceEstimator:
    """Estimates the channels of a station's one drop. It skips users that no receiver needs."""

    station: Station

    @property
    def precise(self) -> Array:
        """Tell whether the drop needs double precision.

        A covariance can leave directions to noise alone, and a combiner magnifies rounding there.
        """
        return needs_double(self.station, noise_range=1e7)

    def _covariance(self, n: int) -> Array:
        assert self.station.prior.covariances is not None
        return np.asarray(self.station.gains[0, n] * self.station.prior.covariances.of(n))

    @cached_property
    def _noise(self) -> Array:
        station = self.station
        rounding = _ROUNDING * station.antennas * station.total_gain[0]
        return np.asarray((station.noise_power + rounding) * np.eye(station.antennas))

    def _weighted(self, powers: Array) -> Array:
        """Return σ²I + Σ_n powers[n]·R_n."""
        return np.asarray(
            self._noise + sum(p * self._covariance(n) for n, p in enumerate(powers) if p)
        )

    @cached_property
    def _with_all_data(self) -> Array:
        return self._weighted(self.station.allocation.data_amplitude[0] ** 2)

    def _solved(self, users: range) -> Iterator[tuple[int, Array, Array]]:
        """Yield each of these users with R_n·Ψ⁻¹ and Q_n. With Ψ = L·Lᴴ, W is L⁻¹R."""
        station, frame, slots = self.station, self.station.frame, self.station.user_slot[0]
        powers = station.bin_powers(0) if frame.silent_symbols else None
        for slot in np.unique(slots[users]):
            sharing, disturbance = np.flatnonzero(slots == slot).tolist(), self._noise
            if station.allocation.sp[0, sharing[0]]:
                disturbance = (
                    self._with_all_data if powers is None else self._weighted(powers[:, slot])
                )
            energy = frame.pilot_norm[station.slot_pilot[0, slot]] ** 2
            root = np.linalg.cholesky(sum(map(self._covariance, sharing)) + disturbance / energy)
            solve = linalg.get_blas_funcs("trsm", [root := np.asfortranarray(root)])
            for n in (n for n in sharing if n in users):
                r = self._covariance(n)
                w = solve(1.0, root, r, lower=1)
                error = r - adjoint(w) @ w
                yield n, adjoint(solve(1.0, root, w, lower=1, trans_a=2, overwrite_b=1)), error

    def _filters(self, users: range) -> tuple[Array, Array]:
        """Return R_n·Ψ⁻¹ of these users, and their part of Z."""
        dtype = np.complex128 if self.precise[0] else np.complex64
        real, errors = np.isrealobj(self._covariance(0)), self._noise
        filters = np.empty((len(users), *errors.shape), np.finfo(dtype).dtype if real else dtype)
        for n, found, error in self._solved(users):
            filters[n - users.start] = np.where(abs(found) > 1e-25, found, 0)  # no subnormals
            errors = errors + error
        return filters, errors

    @cached_property
    def bin_disturbances(self) -> Array:
        """Return Z_t [kind of bin, row, row]. The pilots of a bin itself count as noise."""
        station, powers = self.station, self.station.bin_powers(0)
        found = np.array([self._noise] * powers.shape[1], self._covariance(0).dtype)
        for n, _, error in self._solved(range(len(powers))):
            found += powers[n, :, None, None] * error
            energy = station.allocation.pilot_norm[0, n] ** 2
            found[station.user_slot[0, n]] += energy * self._covariance(n)
        return found

    def on_pilots(self, observation: Observation) -> Array:
        return observation.estimates[:, :, : self.station.users]

    @cached_property
    def _own_filters(self) -> Array:
        return self._filters(range(self.station.own.start, self.station.own.stop))[0]

    @cached_property
    def _everyone(self) -> tuple[Array, Array]:
        return self._filters(range(self.station.gains.shape[1]))

    @property
    def disturbance(self) -> Array:
        return self._everyone[1]

    def estimates(self, observation: Observation, everyone: bool) -> Array:
        filters = self._everyone[0] if everyone else self._own_filters
        slots = self.station.user_slot[0, slice(None) if everyone else self.station.own]
        return transform(filters, observation.estimates, slots).astype(np.complex128, copy=False)
