"""The hexagonal grid, with corners at 0°, 60°, … and no wrap-around."""

from functools import cache

import numpy as np

from spsim.arrays import Array
from spsim.settings import MAX_CELLS


def _centre(q: Array, r: Array) -> Array:
    return np.asarray(1.5 * q + 1j * np.sqrt(3) * (r + q / 2))


@cache
def _axial() -> tuple[Array, Array]:
    """Coordinates (q, r), ring by ring, each ring counter-clockwise from 30°."""
    q, r = (axis.ravel() for axis in np.mgrid[-6:7, -6:7])
    ring = np.max(np.abs([q, r, q + r]), axis=0)
    angle = np.round(np.degrees(np.angle(_centre(q, r))) - 30, 6) % 360
    order = np.lexsort((angle, ring))[:MAX_CELLS]
    return q[order], r[order]


def base_stations(cells: int, radius: float) -> Array:
    """Positions [cells], as complex numbers, for hexagons of circumradius `radius`."""
    return radius * _centre(*_axial())[:cells]


def reuse_groups(cells: int, reuse: int) -> Array:
    """The pilot group of each cell [cells]. For a reuse above 1, neighbours never share one."""
    q, r = (axis[:cells] for axis in _axial())
    groups = {1: 0 * q, 3: (q - r) % 3, 4: q % 2 + 2 * (r % 2), 7: (q + 3 * r) % 7}
    return np.asarray(groups[reuse])


def ring_positions(users: int, radius: float, angle_deg: float) -> Array:
    """Offsets from their base station of users equally spaced on a circle [users]."""
    return np.asarray(radius * np.exp(1j * np.radians(angle_deg + 360 * np.arange(users) / users)))


def inside_cell(offsets: Array, radius: float) -> Array:
    """Whether each offset from a base station lies within its hexagon."""
    normals = np.exp(-1j * np.radians([30, 90, 150]))
    reach = np.abs((offsets[..., None] * normals).real).max(axis=-1)
    return np.asarray(reach <= radius * np.sqrt(3) / 2 * (1 + 1e-12))
