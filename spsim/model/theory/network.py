"""Gives the prediction of `finite` for all cells at once, as a function of the users' powers.

With b the gains at user m's station, and u_n = Σ_{k≠n} b_k·tr(R_n·R_k)/(M·b_n·b_k), the
interference is a quadratic form whose coefficients don't depend on the powers:

    I_m = Σ_n (A_mn·b_n² + B_mn·b_n·u_n + C_mn·b_n) + ν·σ²/M            SINR_m = d_m²·b_m²/I_m
"""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.theory.finite import LinkParameters


class NetworkSinr:
    """Predicts one drop from `gains` [station, n] at full power, and `overlaps` [station, n, n]."""

    def __init__(
        self, gains: Array, pilot: Array, sp: Array, link: LinkParameters, overlaps: Array | None
    ) -> None:
        (stations, count), noise = gains.shape, link.noise_power
        self._gains, self._data = gains, np.where(sp, link.data_fraction, 1.0)
        self._overlaps = None if overlaps is None else overlaps * (1 - np.eye(count))
        self._own = np.arange(count) // (count // stations), np.arange(count)
        sp_energy = link.data_symbols * (1 - link.data_fraction)
        energy = np.where(sp, sp_energy, link.boost * link.pilot_symbols)[:, None]
        on_pilot, others = pilot[:, None] == pilot, 1 - np.eye(count)
        leak, nu = sp[:, None] * self._data / energy, noise / energy
        squares = 1.0 if overlaps is None else np.einsum("jnn->jn", overlaps)[self._own[0]]
        terms = (
            on_pilot * others * (self._data[:, None] + squares / link.antennas) + leak,
            (on_pilot + leak * others) / link.antennas,
            (noise * (on_pilot + leak) + nu) / link.antennas,
        )
        self._terms = np.reshape(terms, (3, stations, -1, count))  # A, B and C [station, user, n]
        self._constant = nu.ravel() * noise / link.antennas

    def _others(self, values: Array) -> Array:
        """Return Σ_{k≠n} of the values [station, k], weighted by the overlaps [station, n]."""
        if self._overlaps is None:
            return np.asarray(values.sum(axis=1, keepdims=True) - values)
        return np.asarray(np.einsum("jnk,jk->jn", self._overlaps, values))

    def _interference(self, b: Array) -> Array:
        powers = np.array([b * b, b * self._others(b), b])
        return np.asarray(np.einsum("ijmn,ijn->jm", self._terms, powers).ravel() + self._constant)

    def sinr(self, p: Array) -> Array:
        """Return each user's SINR [n] at the shares p [n] of full power."""
        b = self._gains * p
        return np.asarray(self._data * b[self._own] ** 2 / self._interference(b))

    def log_product(self, p: Array) -> tuple[float, Array]:
        """Return Σ ln SINR, and its derivatives by ln p [n]."""
        b = self._gains * p
        weights = 1 / self._interference(b).reshape(len(b), -1)
        squares, pairs, linear = np.einsum("ijmn,jm->ijn", self._terms, weights)
        slopes = 2 * squares * b + pairs * self._others(b) + self._others(pairs * b) + linear
        return float(np.log(self.sinr(p)).sum()), 2 - (slopes * b).sum(axis=0)
