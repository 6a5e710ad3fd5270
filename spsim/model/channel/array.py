"""Describes uniform linear and planar arrays, and the basis in which their covariances are real.

With p_m = m − (M − 1)/2 and ω = 2π·spacing·sin θ, the steering vector is exp(j·p·ω) up to a
phase. The unitary U = ((1 − j)·I + (1 + j)·J)/2, where J reverses the antennas, turns that into
cos(pω) + sin(pω). Noise and receivers don't notice U, and real matrices take a quarter of the work.
A planar array is numbered row by row, so J reverses both axes, and the same holds with p and ω as
vectors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spsim.kernels.arrays import Array
from spsim.model.settings import Settings


def steering(s: Settings, angles: Array, elevations: Array) -> Array:
    """Return a(θ, φ) […, antenna], for an array whose rows lie along the y axis.

    In a line, antenna m has the phase 2π·spacing·m·sin θ, whatever φ is. In a plane, antenna
    r·columns + c has 2π·spacing·(c·cos φ·sin θ + r·sin φ).
    """
    if not s.array_shape:
        phases = 2 * np.pi * s.antenna_spacing * np.sin(angles)[..., None] * np.arange(s.antennas)
        return np.asarray(np.exp(1j * phases))
    row, column = np.divmod(np.arange(s.antennas), s.array_shape[0])
    across, up = np.cos(elevations) * np.sin(angles), np.sin(elevations)
    turns = s.antenna_spacing * (across[..., None] * column + up[..., None] * row)
    return np.asarray(np.exp(2j * np.pi * turns))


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

    def with_sight(self, share: float, sight: Array) -> "Toeplitz":
        """Return share·a·aᴴ + (1 − share)·R, for steering vectors a [n, antenna]."""
        return Toeplitz(share * sight + (1 - share) * self.lags)

    def to_antennas(self, rows: Array) -> Array:
        return np.asarray(((1 + 1j) * rows + (1 - 1j) * rows[..., ::-1, :]) / 2)

    def from_antennas(self, antennas: Array) -> Array:
        return np.asarray(((1 - 1j) * antennas + (1 + 1j) * antennas[..., ::-1, :]) / 2)


@dataclass(frozen=True)
class BlockToeplitz(Toeplitz):
    """Holds a planar array's covariances, which depend on the rows and columns between antennas.

    `lags` is r [n, b, a], for b from 1 − rows to rows − 1 and a from 0 to columns − 1.
    """

    @property
    def _shape(self) -> tuple[int, int]:
        return (self.lags.shape[1] + 1) // 2, self.lags.shape[2]

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """Return the same views, with each antenna as its row and its column."""
        rows, columns = self._shape
        both = np.concatenate([self.lags[:, ::-1, :0:-1].conj(), self.lags], axis=2)
        even, odd = both.real.copy(), both.imag.copy()
        even[:, rows - 1, columns - 1] += floor(rows * columns)
        windows = [sliding_window_view(part, self._shape, (1, 2)) for part in (even, odd)]
        return windows[0][:, ::-1, ::-1], windows[1]

    def of(self, n: int) -> Array:
        rows, columns = self._shape
        return super().of(n).reshape(rows * columns, -1)

    def overlaps(self) -> Array:
        rows, columns = self._shape
        across = 2 * (1 - np.arange(columns) / columns)
        across[0] = 1
        counts = np.outer(1 - abs(np.arange(1 - rows, rows)) / rows, across).ravel()
        lags = self.lags.reshape(len(self.lags), -1)
        return np.asarray(((lags * counts) @ lags.conj().T).real)

    def with_sight(self, share: float, sight: Array) -> "BlockToeplitz":
        plane = sight.reshape(len(sight), *self._shape)
        below = plane[:, :0:-1, :1].conj() * plane[:, :1]
        return BlockToeplitz(share * np.hstack([below, plane]) + (1 - share) * self.lags)


def uncorrelated(s: Settings) -> Toeplitz:
    """Return the covariance of i.i.d. fading, as one link that stands for all."""
    if not s.array_shape:
        return Toeplitz(np.eye(1, s.antennas))
    columns, rows = s.array_shape
    lags = np.zeros((1, 2 * rows - 1, columns))
    lags[0, rows - 1, 0] = 1
    return BlockToeplitz(lags)
