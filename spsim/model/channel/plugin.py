"""Runs users' own fading models, which give each link's covariance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream, generator
from spsim.model.channel.array import floor, steering
from spsim.model.channel.base import StationLinks
from spsim.model.channel.correlated import Correlated
from spsim.model.checked import checked_array

_ROUNDING = 1e-5  # what single precision leaves, with room


@dataclass(frozen=True, kw_only=True)
class Link:
    """Describes the link from one user to one base station, in one drop."""

    antennas: int
    array: tuple[int, int] | None  # the columns and rows of a planar array; None for a line
    antenna_spacing: float
    angle_deg: float | None  # θ; None for a gain table without angles
    elevation_deg: float  # φ, which is negative below the horizon; 0 for a gain table
    distance_m: float | None  # on the ground; None for a gain table
    station: int
    cell: int
    user: int
    _links: StationLinks

    @cached_property
    def rng(self) -> np.random.Generator:
        """Return a generator of this link's own, so that results repeat."""
        numbers = self._links.drops.indices.start, self.station, self.cell, self.user
        return generator(self._links.seed, Stream.COVARIANCES, *numbers)

    def steering(self, angle_deg: ArrayLike, elevation_deg: ArrayLike | None = None) -> Array:
        """Return the steering vectors a(θ, φ) […, antenna], at the link's own φ unless it is given.

        The two angles are broadcast together. Only a planar array notices φ.
        """
        elevation_deg = self.elevation_deg if elevation_deg is None else elevation_deg
        both = (np.radians(np.asarray(each, float)) for each in (angle_deg, elevation_deg))
        return steering(self._links.settings, *np.broadcast_arrays(*both))


class InAntennas:
    """Serves as the base of covariances that are given in the antennas' own basis."""

    def to_antennas(self, rows: Array) -> Array:
        return rows

    def from_antennas(self, antennas: Array) -> Array:
        return antennas


@dataclass(frozen=True)
class Explicit(InAntennas):
    """Holds each link's covariance as a full matrix."""

    matrices: Array  # [n, antenna, antenna]

    def of(self, n: int) -> Array:
        return np.asarray(self.matrices[n])

    def overlaps(self) -> Array:
        parts = self.matrices.reshape(len(self.matrices), -1).view(float)
        return np.asarray(parts @ parts.T / self.matrices.shape[1])


def _checked(value: Any, size: int) -> Array:
    """Return the matrix scaled to trace M, and cleared of what rounding did to it."""
    r = checked_array(value, "covariance", (size, size), "[antenna, antenna]")
    if not np.trace(r).real > 0:
        raise BadOutputError("its covariance must have a positive trace")
    r = r.astype(complex) * (size / np.trace(r).real)
    if abs(r - r.conj().T).max() > _ROUNDING * abs(r).max():
        raise BadOutputError("its covariance is not Hermitian: conjugate the transposed factor")
    r, white = (r + r.conj().T) / 2, floor(size) * np.eye(size)
    try:
        np.linalg.cholesky(r + white / 2)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(r)
        if values[0] < -_ROUNDING * size:
            raise BadOutputError(
                f"its covariance has the eigenvalue {values[0]:.3g}: it must have none below 0"
            ) from None
        r = (vectors * np.maximum(values, 0)) @ vectors.conj().T
    return np.asarray(r + white)


def prior(function: Callable[..., Any], reads: tuple[str, ...], links: StationLinks) -> Correlated:
    """Call `function(link, **parameters)` for each link, and check what it returns."""
    s, drops = links.settings, links.drops
    angles, reach = drops.angles(0, links.cell), drops.reach(0, links.cell)
    elevations = np.degrees(drops.elevations(0, links.cell))
    matrices = np.empty((s.all_users, s.antennas, s.antennas), complex)
    for n in range(s.all_users):
        link = Link(
            antennas=s.antennas,
            array=s.array_shape,
            antenna_spacing=s.antenna_spacing,
            angle_deg=None if angles is None else float(np.degrees(angles[n])),
            elevation_deg=float(elevations[n]),
            distance_m=None if reach is None else float(abs(reach[n])),
            station=links.cell,
            cell=n // s.users,
            user=n % s.users,
            _links=links,
        )
        matrices[n] = _checked(function(link, **s.values(reads)), s.antennas)
    return Correlated(links, Explicit(matrices))
