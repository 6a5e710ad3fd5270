"""Detects each user with one combiner over all antennas of its cluster.

    mr: v = ĥ_m            mmse, p-mmse: v = (Σ_{n∈S} (ĥ_n·ĥ_nᴴ + Q_n) + σ²I)⁻¹·ĥ_m

S is everyone for `mmse`, and for `p-mmse` the users that any station of the cluster serves. They
follow Demir, Björnson and Sanguinetti (2021). With v scaled so that vᴴĥ_m = 1:

    x̃ = vᴴ(Y − z_p·pᵀ)/d_m            e = (Σ_{n≠m} d_n²·|vᴴĥ_n|² + vᴴ(σ²I + Σ_n Q_n)v)/d_m²

If SP data avoids its own pilot, no bin t is detected with an estimate that was made from it. Users
whose pilot is t then have ĥ_n = 0 and Q_n = R_n. With D_nt and P_nt the amplitudes of data and
pilot in that bin, ĥ_n·ĥ_nᴴ is weighted by D_nt² and Q_n by D_nt² + P_nt². Nothing is subtracted.
"""

from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.subarrays import Subarrays, equalise, ridge_filters
from spsim.model.cell_free.estimators import LinkEstimator, weighted_sum
from spsim.model.cell_free.output import combined, own_responses, product
from spsim.model.link.observation import Observation
from spsim.model.receivers.base import Detection
from spsim.model.settings import Settings


class CentralDetector:
    """Detects all users of a drop, with one system of equations for each distinct cluster."""

    def __init__(self, s: Settings, estimator: LinkEstimator) -> None:
        self._settings, self._estimator = s, estimator
        allocation = estimator.processor.allocation
        avoided = allocation.pilot[allocation.sp & (allocation.frame.silent_symbols > 0)]
        self._usual = _Combiners(s.combiner, estimator)
        self._bins = {t: _Combiners(s.combiner, estimator, t) for t in np.unique(avoided).tolist()}

    def detect(self, observation: Observation) -> Detection:
        """Return the symbols of all users, with the error power that it expects."""
        estimates, frame = self._estimator.estimates(observation), self._estimator.processor.frame
        filters, scale, error = self._usual.filters(estimates, with_error=self._settings.gmi)
        symbols = combined(filters, self._estimator, observation)
        symbols *= scale[..., None].astype(symbols.real.dtype)
        if self._bins and error is not None:
            error = np.repeat(error[..., None], frame.data_symbols, axis=2)
        for t, combiners in self._bins.items():
            found, expected = combiners.detect(estimates, self._estimator.in_bin(observation, t))
            symbols[..., t - frame.pilot_symbols] = found
            if error is not None:
                error[..., t - frame.pilot_symbols] = expected
        return Detection(symbols, estimates, error)


class _Combiners:
    """Forms the combiners of the bin of one SP pilot, or without `pilot`, of all other symbols."""

    def __init__(self, name: str, estimator: LinkEstimator, pilot: int | None = None) -> None:
        self._name, self._estimator, self._pilot = name, estimator, pilot
        self._processor = processor = estimator.processor
        self._amplitudes = processor.data_amplitudes(pilot)
        self._weights = np.ones(processor.users)  # on each ĥ in the combiner
        if processor.frame.silent_symbols:
            self._weights = self._amplitudes
        self._disturbance = self._disturbance_of(np.ones((1, processor.users)))[:, 0]

    def _disturbance_of(self, members: Array) -> Array:
        """Return Z [station, set, size, size] for sets of users [set, n]."""
        estimator, allocation = self._estimator, self._processor.allocation
        found = estimator.noise[:, None] + weighted_sum(
            estimator.errors, members * self._weights**2
        )
        if self._pilot is not None:
            energies = (allocation.pilot[0] == self._pilot) * allocation.pilot_norm[0] ** 2
            found += weighted_sum(estimator.unknown, members * energies)
        return np.asarray(found)

    @cached_property
    def _systems(self) -> tuple[Subarrays, bool]:
        """Return a system for each distinct cluster, and whether every S holds everyone."""
        serves = self._processor.allocation.serves
        clusters, system = self._processor.memo.once(
            "distinct clusters", lambda: np.unique(serves.T, axis=0, return_inverse=True)
        )
        members = (clusters.astype(float) @ serves > 0) | (self._name == "mmse")
        if complete := bool(members.all()):
            whiteners, of_link = _whiteners(self._disturbance), clusters.nonzero()[1]
        else:
            whiteners = _whiteners(self._disturbance_of(members).swapaxes(0, 1)[clusters])
            of_link = np.arange(len(whiteners))
        layout = np.ascontiguousarray(clusters), members * self._weights, system.ravel()
        return Subarrays(*layout, whiteners, np.ascontiguousarray(of_link)), complete

    def filters(self, estimates: Array, *, with_error: bool) -> tuple[Array, Array, Array | None]:
        """Return vᴴ [block, n, row] at any scale, and 1/(d_m·vᴴĥ_m) and e [block, n].

        The last two are 0 and 1 for a silent user.
        """
        if self._name == "mr":
            level = 1 / (self._processor.gains[0] * self._processor.antennas)  # keeps vᴴĥ near 1
            filters = adjoint(estimates * (self._processor.cluster_rows * level)).copy()
        else:
            filters = ridge_filters(estimates, self._systems[0])
        gain = own_responses(filters, estimates).real * self._amplitudes
        scale = np.divide(1, gain, out=np.zeros_like(gain), where=gain != 0)
        if not with_error:
            return filters, scale, None
        responses = product(filters, estimates, self._processor.allocation.serves)
        others = self._amplitudes**2 * (1 - np.eye(len(self._amplitudes)))
        error = (power(responses) * others).sum(axis=2) + self._noise_power(filters)
        return filters, scale, np.where(gain != 0, error * scale**2, 1.0)

    def _noise_power(self, filters: Array) -> Array:
        """Return vᴴZv [block, n] for the rows vᴴ of `filters`."""
        stations, size, _ = self._disturbance.shape
        if size == 1:
            parts = filters.view(float)
            levels = np.repeat(self._disturbance.ravel(), parts.shape[2] // stations)
            return np.array([(block * block) @ levels for block in parts])
        parts = filters.reshape(*filters.shape[:2], stations, size).swapaxes(1, 2)
        weighted = (parts @ self._disturbance).swapaxes(1, 2).reshape(filters.shape)
        return own_responses(weighted, adjoint(filters)).real

    def detect(self, estimates: Array, received: Array) -> tuple[Array, Array | None]:
        """Return x̃ and e [block, n] of one bin, from what is `received` in it [block, row]."""
        if self._name != "mr" and self._systems[1]:
            return equalise(estimates, received, self._systems[0])
        filters, scale, error = self.filters(estimates, with_error=True)
        return (filters @ received[..., None])[..., 0] * scale, error


def _whiteners(disturbance: Array) -> Array:
    """Return a T with TᴴT = Z⁻¹ for each matrix Z."""
    if disturbance.shape[-1] == 1:
        return np.ascontiguousarray(disturbance**-0.5, np.complex128)
    return np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(disturbance)), np.complex128)
