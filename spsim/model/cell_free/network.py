"""Draws the drops of a cell-free network: stations and users on a wrapped square, or a table's."""

from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream, generator
from spsim.model.network.drops import Drops, Tables
from spsim.model.network.path_loss import draw_gains
from spsim.model.settings import Settings


@dataclass(frozen=True)
class CellFreeDrops(Drops):
    """Holds drops in which a user's own gain is Σ_l β_ln, and its offset is from the middle."""

    stations: Array | None = None  # from the middle of the square, complex metres [drop, station]

    def reach(self, d: int, station: int) -> Array | None:
        if self.offsets is None or self.stations is None:
            return None
        return wrapped(self.offsets[d] - self.stations[d, station], self.settings.area_m)


def wrapped(steps: Array, side: float) -> Array:
    """Return the shortest equivalent of each complex step, on a wrapped square with this side."""
    return np.asarray(steps - side * np.round(steps / side))


def draw_drops(
    s: Settings, seed: int, indices: range, stations: int, tables: Tables | None = None
) -> CellFreeDrops:
    """Return the drops with these numbers. They have every station, whatever `stations` asks."""
    if tables:
        shape = len(indices), s.stations, s.users
        gains = np.broadcast_to(tables.gains[:, :, 0], shape).copy()
        angles = None if tables.angles is None else np.broadcast_to(tables.angles[:, :, 0], shape)
        return CellFreeDrops(s, indices, gains, gains.sum(axis=1), None, angles)
    users, sites, gains = map(np.array, zip(*(_drop(s, seed, d) for d in indices), strict=True))
    return CellFreeDrops(s, indices, gains, gains.sum(axis=1), users, stations=sites)


def _drop(s: Settings, seed: int, drop: int) -> tuple[Array, Array, Array]:
    """Return the places of the users and of the stations, and β [station, user].

    Users and stations have streams of their own, so adding some moves none of the others.
    """
    users, sites = (
        (generator(seed, Stream.POSITIONS, drop, kind).random((count, 2)) - 0.5) @ [1, 1j]
        for kind, count in enumerate((s.users, s.stations))
    )
    distances = s.area_m * abs(wrapped(users - sites[:, None], 1))
    gains = draw_gains(s, distances, generator(seed, Stream.SHADOWING, drop))
    return s.area_m * users, s.area_m * sites, gains
