"""Describes the uniform linear array, and the basis in which its covariances are real.

With p_m = m − (M − 1)/2 and ω = 2π·spacing·sin θ, the steering vector is exp(j·p·ω) up to a
phase. The unitary U = ((1 − j)·I + (1 + j)·J)/2, where J reverses the antennas, turns that into
cos(pω) + sin(pω). Noise and receivers don't notice U, and real matrices take a quarter of the work.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spsim.kernels.arrays import Array
from spsim.model.settings import Settings


def steering(s: Settings, angles: Array) -> Array:
    """Return a(θ)_m = exp(j·2π·spacing·m·sin θ) […, antenna], for an array along the y axis."""
    phases = 2 * np.pi * s.antenna_spacing * np.sin(angles)[..., None] * np.arange(s.antennas)
    return np.asarray(np.exp(1j * phases))


def floor(antennas: int) -> float:
    """Return the share of white power that keeps a covariance of low rank positive definite."""
    return 1e-13 * antennas


@dataclass(frozen=True)
class Toeplitz:
    """Holds covariances R[m, k] = r(m − k), and gives them in the real basis."""

    lags: Array  # r(0), …, r(M − 1) [n, lag]

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """Return views [n, m, k] of Re r(p_m − p_k) and Im r(p_m + p_k), whose sum is U·R·Uᴴ."""
        size = self.lags.shape[1]
        both = np.hstack([self.lags[:, :0:-1].conj(), self.lags])
        even, odd = both.real.copy(), both.imag.copy()
        even[:, size - 1] += floor(size)
        return sliding_window_view(even, size, 1)[:, ::-1], sliding_window_view(odd, size, 1)

    def of(self, n: int) -> Array:
        return np.asarray(self._parts[0][n] + self._parts[1][n])

    def overlaps(self) -> Array:
        size = self.lags.shape[1]
        counts = 2 * (1 - np.arange(size) / size)
        counts[0] = 1
        return np.asarray(((self.lags * counts) @ self.lags.conj().T).real)

    def to_antennas(self, rows: Array) -> Array:
        return np.asarray(((1 + 1j) * rows + (1 - 1j) * rows[..., ::-1, :]) / 2)

    def from_antennas(self, antennas: Array) -> Array:
        return np.asarray(((1 - 1j) * antennas + (1 + 1j) * antennas[..., ::-1, :]) / 2)
