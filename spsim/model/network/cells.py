"""Lays out hexagonal or square cells. Lengths are in cell radii, and places are complex numbers."""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.settings import MAX_CELLS, Settings

# The step to two neighbours. A hexagon has a corner at 0°, and a square at 45°.
_STEPS = {"hex": (1.5 + 0.5j * 3**0.5, 1j * 3**0.5), "square": (2**0.5, 1j * 2**0.5)}
_PATTERNS = {"hex": (1, 3, 4, 7), "square": (1, 2, 4)}


def _group(reuse: int, u: Array, v: Array) -> Array:
    seven = (u + 3 * v) % 7
    groups = {1: 0 * u, 2: (u + v) % 2, 3: (u - v) % 3, 4: u % 2 + 2 * (v % 2), 7: seven}
    return np.asarray(groups[reuse])


@cache
def _hexagons() -> Array:
    """Return steps (u, v) [2, cell], ring by ring, each ring counter-clockwise from 30°."""
    u, v = (axis.ravel() for axis in np.mgrid[-6:7, -6:7])
    ring = np.max(np.abs([u, v, u + v]), axis=0)
    angle = np.round(np.degrees(np.angle(np.dot(_STEPS["hex"], [u, v]))) - 30, 6) % 360
    return np.array([u, v])[:, np.lexsort((angle, ring))[:MAX_CELLS]]


def _squares(side: int) -> Array:
    """Return steps [2, cell] of a square grid, outwards and counter-clockwise from 0°."""
    u, v = (axis.ravel() - (side - 1) // 2 for axis in np.mgrid[:side, :side])
    angle = np.round(np.degrees(np.arctan2(v, u)), 6) % 360
    return np.array([u, v])[:, np.lexsort((angle, np.maximum(abs(u), abs(v))))]


@cache
def _periods(shape: str, cells: int) -> Array | None:
    """Return two steps [2, period] by which the network repeats; None if it doesn't tile."""
    if shape == "square":
        return math.isqrt(cells) * np.eye(2, dtype=int)
    pairs = itertools.product(range(12), repeat=2)
    found = [np.array([[i, -j], [j, i + j]]) for i, j in pairs if i * i + i * j + j * j == cells]
    patterns = _PATTERNS[shape]
    return max(found, key=lambda p: sum(not _group(r, *p).any() for r in patterns), default=None)


@cache
def _cells(shape: str, cells: int, wrapped: bool) -> Array:
    if shape == "square":
        return _squares(math.isqrt(cells))
    if not wrapped or (periods := _periods(shape, cells)) is None:
        return _hexagons()[:, :cells]
    # Of all the images of a cell, the first in the numbering stands for it.
    every = np.hstack([_hexagons(), np.mgrid[-9:10, -9:10].reshape(2, -1)])
    classes = np.rint(cells * np.linalg.solve(periods, every)).astype(int) % cells
    return every[:, np.sort(np.unique(classes, axis=1, return_index=True)[1])]


@dataclass(frozen=True)
class Layout:
    """Says where the base stations are, and which reuse patterns fit them."""

    shape: str  # 'hex' or 'square'
    cells: int
    wrapped: bool = False

    @classmethod
    def of(cls, s: Settings) -> "Layout":
        return cls(s.layout, s.cells, s.wrap_around)

    @property
    def exists(self) -> bool:
        """Tell whether so many cells fill a square, and tile the plane if they must."""
        if self.shape == "square":
            return math.isqrt(self.cells) ** 2 == self.cells
        return not self.wrapped or _periods(self.shape, self.cells) is not None

    @property
    def patterns(self) -> tuple[int, ...]:
        """Return the reuse patterns that fit."""
        periods = _periods(self.shape, self.cells) if self.wrapped else None
        usual = _PATTERNS[self.shape]
        return tuple(r for r in usual if periods is None or not _group(r, *periods).any())

    @property
    def stations(self) -> Array:
        """Return the place of each base station [cell]."""
        return np.asarray(np.dot(_STEPS[self.shape], _cells(self.shape, self.cells, self.wrapped)))

    @property
    def shifts(self) -> Array:
        """Return the step to each image of a station that can be the nearest, itself first."""
        periods = _periods(self.shape, self.cells) if self.wrapped else None
        if periods is None:
            return np.zeros(1, complex)
        found = np.dot(_STEPS[self.shape], periods @ np.mgrid[-2:3, -2:3].reshape(2, -1))
        return np.asarray(
            found[np.argsort(abs(found), kind="stable")[: 13 if self.shape == "hex" else 9]]
        )

    @property
    def corners(self) -> Array:
        degrees = range(0, 360, 60) if self.shape == "hex" else range(45, 360, 90)
        return np.asarray(np.exp(1j * np.radians(degrees)))

    @property
    def inradius(self) -> float:
        return float(abs(_STEPS[self.shape][0]) / 2)

    def reuse_groups(self, reuse: int) -> Array:
        """Return each cell's pilot group. Above reuse 1, no two neighbours share one."""
        return _group(reuse, *_cells(self.shape, self.cells, self.wrapped))

    def inside_cell(self, offsets: Array) -> Array:
        """Tell whether each offset from a base station lies within its cell."""
        sides = (self.corners + np.roll(self.corners, 1)) / (2 * self.inradius)
        reach = (offsets[..., None] * sides.conj()).real.max(axis=-1)
        return np.asarray(reach <= self.inradius * (1 + 1e-12))


def ring_positions(users: int, radius: float, angle_deg: float) -> Array:
    """Return offsets from their base station of users equally spaced on a circle [users]."""
    return np.asarray(radius * np.exp(1j * np.radians(angle_deg + 360 * np.arange(users) / users)))
