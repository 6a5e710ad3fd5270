"""Models local scattering: R = b·E[a(θ + δ)·a(θ + δ)ᴴ], with δ normal.

The expectation is taken by the trapezoidal rule, which is exact to rounding once its step resolves
the longest lag. The small-angle formula would fail along the array's axis.
"""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled
from spsim.model.channel.array import BlockToeplitz, Toeplitz
from spsim.model.channel.base import StationLinks
from spsim.model.channel.correlated import Correlated
from spsim.model.channel.planar import planar_lags
from spsim.model.settings import Settings

_REACH = 8.3  # in σ: the normal density ends at 1e-15


def lags(s: Settings, angles: Array) -> Array:
    """Return r(l) = E exp(j·2π·spacing·l·sin(θ + δ)) [n, lag]."""
    sigma, phase = np.radians(s.angle_spread_deg), 2 * np.pi * s.antenna_spacing
    longest = phase * (s.antennas - 1)
    step = 2 * np.pi / (sigma * (longest + 10 * longest ** (1 / 3) + 10) + _REACH)
    nodes = step * np.arange(-int(_REACH / step), int(_REACH / step) + 1)
    weights = np.exp(-(nodes**2) / 2)
    parts = _mean_powers(angles, sigma * nodes, weights / weights.sum(), phase, s.antennas)
    return np.asarray(parts[0].T + 1j * parts[1].T)


@compiled
def _mean_powers(angles: Array, turns: Array, weights: Array, phase: float, count: int) -> Array:
    """Return real and imaginary parts [2, lag, n], with the links in vector lanes."""
    out = np.zeros((2, count, angles.size))
    for node in range(turns.size):
        omega = phase * np.sin(angles + turns[node])
        cos, sin = np.cos(omega), np.sin(omega)
        x, y = np.full(angles.size, weights[node]), np.zeros(angles.size)
        for lag in range(count):
            real, imaginary = out[0, lag], out[1, lag]
            for n in range(angles.size):
                real[n] += x[n]
                imaginary[n] += y[n]
            for n in range(angles.size):
                x[n], y[n] = x[n] * cos[n] - y[n] * sin[n], x[n] * sin[n] + y[n] * cos[n]
    return out


def prior(links: StationLinks) -> Correlated:
    """Return the prior of one drop, with each link's covariance from its angle."""
    angles = links.drops.angles(0, links.cell)
    assert angles is not None, "validation asks a gain table for its angles"
    if links.settings.array:
        elevations = links.drops.elevations(0, links.cell)
        return Correlated(links, BlockToeplitz(planar_lags(links.settings, angles, elevations)))
    return Correlated(links, Toeplitz(lags(links.settings, angles)))
