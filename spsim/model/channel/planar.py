"""Models local scattering at a planar array, where azimuth θ and elevation φ are both normal.

With k = 2π·spacing, antennas that are b rows and a columns apart have the correlation

    r(b, a) = E_φ [exp(j·k·b·sin φ) · E_θ exp(j·k·a·cos φ·sin θ)]

Both means are taken by the trapezoidal rule. The inner one doesn't depend on b, so the work for
each pair of nodes grows with the columns alone.
"""

import math

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled, inlined
from spsim.model.settings import Settings

_REACH = 8.3  # in σ: the normal density ends at 1e-15
_LANES = 128  # so many means are taken side by side, and their sums stay in the cache


def planar_lags(s: Settings, angles: Array, elevations: Array) -> Array:
    """Return r [n, b, a], for b from 1 − rows to rows − 1 and a from 0 to columns − 1."""
    assert s.array_shape
    (columns, rows), phase = s.array_shape, 2 * np.pi * s.antenna_spacing
    turns, weights = _nodes(s.angle_spread_deg, phase * (columns - 1))
    tilts, shares = _nodes(s.elevation_spread_deg, phase * math.hypot(columns - 1, rows - 1))
    tilted = elevations[:, None] + tilts  # [n, node]
    across = s.antenna_spacing * np.cos(tilted)
    sines, cosines = ((across * f(angles)[:, None]).ravel() for f in (np.sin, np.cos))
    inner = _mean_powers_of_turns(sines, cosines, turns, weights, columns)
    up = np.vander(np.exp(1j * phase * np.sin(tilted)).ravel(), rows, increasing=True)
    outer = np.hstack([up[:, :0:-1].conj(), up]).reshape(*tilted.shape, -1) * shares[:, None]
    return np.asarray(outer.swapaxes(1, 2) @ inner.reshape(*tilted.shape, columns))


def _nodes(spread_deg: float, longest: float) -> tuple[Array, Array]:
    """Return the angles and weights of a normal mean, for phases of up to `longest`·sin(angle).

    The nodes divide the circle evenly, so those of a wide spread fall on each other.
    """
    sigma = math.radians(spread_deg)
    if sigma < 1e-12:
        return np.zeros(1), np.ones(1)
    around = math.ceil(longest + 10 * longest ** (1 / 3) + 10 + _REACH / sigma)
    step = 2 * np.pi / around
    steps = np.arange(-int(_REACH * sigma / step), int(_REACH * sigma / step) + 1)
    weights = np.bincount((steps - steps[0]) % around, np.exp(-((step * steps / sigma) ** 2) / 2))
    return step * steps[: len(weights)], weights / weights.sum()


@inlined
def _on_circle(turns: float) -> tuple[float, float]:
    """Return cos and sin of 2π·turns, to 1e-15. A library call would stop vectorisation."""
    x = (turns - np.rint(turns)) * (np.pi / 2)  # a quarter of the angle
    z = x * x
    sin = 1 - z * (1 / 156) * (1 - z * (1 / 210))
    sin = 1 - z * (1 / 42) * (1 - z * (1 / 72) * (1 - z * (1 / 110) * sin))
    sin = x * (1 - z * (1 / 6) * (1 - z * (1 / 20) * sin))
    cos = 1 - z * (1 / 132) * (1 - z * (1 / 182) * (1 - z * (1 / 240)))
    cos = 1 - z * (1 / 30) * (1 - z * (1 / 56) * (1 - z * (1 / 90) * cos))
    cos = 1 - z * (1 / 2) * (1 - z * (1 / 12) * cos)
    cos, sin = cos * cos - sin * sin, 2 * cos * sin
    return cos * cos - sin * sin, 2 * cos * sin


@compiled
def _mean_powers_of_turns(
    sines: Array, cosines: Array, nodes: Array, weights: Array, count: int
) -> Array:
    """Return Σ_δ weight·exp(j·2π·a·g·sin(θ + δ)) [lane, a], from g·sin θ and g·cos θ [lane]."""
    out, sums = np.empty((sines.size, count), np.complex128), np.empty((2, count, _LANES))
    x, y, cos, sin = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    for start in range(0, sines.size, _LANES):
        u, v = sines[start : start + _LANES], cosines[start : start + _LANES]
        sums[:] = 0
        for node in range(nodes.size):
            along, across, weight = np.cos(nodes[node]), np.sin(nodes[node]), weights[node]
            for n in range(u.size):
                cos[n], sin[n] = _on_circle(u[n] * along + v[n] * across)
                x[n], y[n] = weight, 0.0
            for lag in range(count):
                real, imaginary = sums[0, lag], sums[1, lag]
                for n in range(u.size):
                    real[n] += x[n]
                    imaginary[n] += y[n]
                for n in range(u.size):
                    x[n], y[n] = x[n] * cos[n] - y[n] * sin[n], x[n] * sin[n] + y[n] * cos[n]
        for n in range(u.size):
            for lag in range(count):
                out[start + n, lag] = complex(sums[0, lag, n], sums[1, lag, n])
    return out
