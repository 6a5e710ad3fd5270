"""Drops: where the users are, and their gains to the base stations."""

from dataclasses import dataclass

import numpy as np

from spsim.arrays import Array
from spsim.fast.jit import compiled
from spsim.fast.random import Drawn, bits, normal, root_key, uniform
from spsim.network.cells import base_stations, ring_positions
from spsim.settings import Settings


@dataclass(frozen=True)
class Drops:
    """Consecutive drops. User k of cell l has the index n = l·K + k."""

    indices: range
    gains: Array  # β [drop, station, n], after power control
    own: Array  # β to the user's own station, before power control [drop, n]
    offsets: Array | None  # from the user's own base station, complex metres [drop, n]


def draw_drops(
    settings: Settings, seed: int, indices: range, stations: int, table: Array | None = None
) -> Drops:
    """The gains to the first `stations` base stations, in the drops with these numbers.

    `table` is β[drop, bs, cell, user] for these drops, or for one that stands for them all.
    """
    s, count = settings, len(indices)
    if table is not None:
        offsets = None
        gains = table[:, :stations].reshape(len(table), stations, -1)
        own = np.einsum("dllk->dlk", table).reshape(len(table), -1)
    else:
        if s.placement == "ring":
            ring = ring_positions(s.users, s.ring_radius_m / s.cell_radius_m, s.ring_angle_deg)
            unit = np.tile(ring, (count, s.cells))
        else:
            key, nearest = root_key(seed, Drawn.POSITIONS), s.min_distance_m / s.cell_radius_m
            unit = _uniform_offsets(key, indices.start, count, s.cells, s.users, nearest)
        offsets = unit * s.cell_radius_m
        gains, own = _path_gains(
            root_key(seed, Drawn.SHADOWING),
            indices.start,
            unit,
            base_stations(s.cells, 1.0),
            stations,
            float(s.path_loss_exponent),
            float(s.shadowing_db),
        )
    if s.power_control == "inversion":
        gains = gains / own[:, None, :]
    gains, own = (np.broadcast_to(a, (count, *a.shape[1:])).copy() for a in (gains, own))
    return Drops(indices, gains, own, offsets)


@compiled
def _uniform_offsets(
    root: np.uint64, first: int, drops: int, cells: int, users: int, nearest: float
) -> Array:
    """Uniform over a hexagon of circumradius 1, outside `nearest`, by rejection."""
    out = np.empty((drops, cells * users), np.complex128)
    height = np.sqrt(3.0) / 2
    for d in range(drops):
        for n in range(cells * users):
            key = bits(bits(bits(root, first + d), n // users), n % users)
            attempt = 0
            while True:
                x, y = 2 * uniform(key, attempt) - 1, (2 * uniform(key, attempt + 1) - 1) * height
                if abs(y) <= 2 * height * (1 - abs(x)) and x * x + y * y >= nearest * nearest:
                    break
                attempt += 2
            out[d, n] = complex(x, y)
    return out


@compiled
def _path_gains(
    root: np.uint64,
    first: int,
    offsets: Array,
    centres: Array,
    stations: int,
    exponent: float,
    shadowing_db: float,
) -> tuple[Array, Array]:
    """(R/d)^exponent [drop, station, n], and each user's gain to its own station [drop, n].

    A user's shadowing, independent for each station, is redrawn until its own is the strongest.
    """
    drops, all_users = offsets.shape
    cells = centres.size
    users = all_users // cells
    gains, own = np.empty((drops, stations, all_users)), np.empty((drops, all_users))
    logs, shadowed = np.empty(cells), np.zeros(cells)
    spread = shadowing_db * np.log(10.0) / 10
    for d in range(drops):
        for n in range(all_users):
            cell = n // users
            for j in range(cells):
                if j < stations or j == cell or spread > 0:
                    z = offsets[d, n] + (centres[cell] - centres[j])
                    logs[j] = -exponent / 2 * np.log(z.real * z.real + z.imag * z.imag)
                    shadowed[j] = logs[j]
            key, drawn, beaten = bits(bits(bits(root, first + d), cell), n % users), 0, spread > 0
            while beaten:
                for j in range(cells):
                    shadowed[j] = logs[j] + spread * normal(key, drawn + j)
                drawn += cells
                beaten = False
                for j in range(cells):
                    beaten |= shadowed[j] > shadowed[cell]
            own[d, n] = np.exp(shadowed[cell])
            for j in range(stations):
                gains[d, j, n] = np.exp(shadowed[j])
    return gains, own
