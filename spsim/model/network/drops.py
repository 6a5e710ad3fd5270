"""Draws drops. A drop is one placement of the users, with their gains to the base stations."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled
from spsim.kernels.random import Stream, bits, normal, root_key, uniform
from spsim.model.network import path_loss
from spsim.model.network.absolute_gains import absolute_gains
from spsim.model.network.cells import Layout, ring_positions
from spsim.model.network.samples import Samples
from spsim.model.settings import Settings


@dataclass(frozen=True)
class Tables:
    """Holds what files give [drop, bs, cell, user], for some drops or one that stands for all."""

    gains: Array
    angles: Array | None = None  # in degrees
    samples: Samples | None = None  # of all drops

    def of_drops(self, start: int, stop: int) -> "Tables":
        if len(self.gains) == 1:
            return self
        angles = None if self.angles is None else self.angles[start:stop]
        return Tables(self.gains[start:stop], angles, self.samples)


@dataclass(frozen=True)
class Drops:
    """Holds consecutive drops. User k of cell l has the index n = l·K + k."""

    settings: Settings
    indices: range
    path_gains: Array  # β before power control [drop, station, n]
    own: Array  # the same, to the user's own station [drop, n]
    offsets: Array | None  # from the user's own base station, complex metres [drop, n]
    given_angles: Array | None = None  # as `path_gains`, in degrees

    def for_method(self, s: Settings) -> "Drops":
        """Return the same drops under the power control of this method."""
        return self if s.power_control == self.settings.power_control else replace(self, settings=s)

    @cached_property
    def control(self) -> Array:
        """Return the factor that power control puts on each user's gains [drop, n].

        With `tx_power_dbm` it is 1 for the loudest user of each drop, who is the weakest.
        """
        s = self.settings
        if s.tx_power_dbm is None:
            return np.asarray(1 / self.own**s.control_exponent)
        return np.asarray((self.own.min(axis=1, keepdims=True) / self.own) ** s.control_exponent)

    @cached_property
    def gains(self) -> Array:
        """Return β after power control [drop, station, n]."""
        return np.asarray(self.path_gains * self.control[:, None])

    def reach(self, d: int, station: int) -> Array | None:
        """Return the step from the station's nearest image to each user, in complex metres [n]."""
        if self.offsets is None:
            return None
        s, layout = self.settings, Layout.of(self.settings)
        centres = np.repeat(layout.stations - layout.stations[station], s.users)
        ways = self.offsets[d] + s.cell_radius_m * (centres - layout.shifts[:, None])
        return np.asarray(np.take_along_axis(ways, abs(ways).argmin(axis=0)[None], 0)[0])

    def angles(self, d: int, station: int) -> Array | None:
        """Return θ, in radians from the x axis [n]."""
        if (reach := self.reach(d, station)) is not None:
            return np.asarray(np.angle(reach))
        return None if self.given_angles is None else np.radians(self.given_angles[d, station])

    def elevations(self, d: int, station: int) -> Array:
        """Return φ, in radians above the station's horizon [n]. It is 0 for a table."""
        if (reach := self.reach(d, station)) is None:
            return np.zeros(self.path_gains.shape[2])
        return np.asarray(-np.arctan2(path_loss.height_difference_m(self.settings), abs(reach)))


def draw_drops(
    settings: Settings, seed: int, indices: range, stations: int, tables: Tables | None = None
) -> Drops:
    """Return the gains to the first `stations` base stations, in the drops with these numbers."""
    s, count, layout = settings, len(indices), Layout.of(settings)
    offsets = angles = None
    if tables:
        size, present = tables.gains.shape[:2]
        gains = tables.gains[:, :stations].reshape(size, stations, -1)
        own = np.ones((size, s.all_users))  # a channel file may lack the outer stations
        own[:, : present * s.users] = np.einsum("dllk->dlk", tables.gains[:, :, :present]).reshape(
            size, -1
        )
        if tables.angles is not None:
            angles = tables.angles[:, :stations].reshape(gains.shape)
            angles = np.broadcast_to(angles, (count, *gains.shape[1:]))
    else:
        if s.placement == "ring":
            ring = ring_positions(s.users, s.ring_radius_m / s.cell_radius_m, s.ring_angle_deg)
            unit = np.tile(ring, (count, s.cells))
        else:
            key, nearest = root_key(seed, Stream.POSITIONS), s.min_distance_m / s.cell_radius_m
            square = s.layout == "square"
            unit = _uniform_offsets(key, indices.start, count, s.cells, s.users, nearest, square)
        offsets = unit * s.cell_radius_m
        if s.path_loss in path_loss.MODELS:
            gains, own = absolute_gains(s, seed, indices.start, offsets, stations)
        else:
            gains, own = _path_gains(
                root_key(seed, Stream.SHADOWING),
                indices.start,
                unit,
                layout.stations,
                layout.shifts,
                stations,
                float(s.path_loss_exponent),
                float(s.shadowing_db),
            )
    gains, own = (np.broadcast_to(a, (count, *a.shape[1:])).copy() for a in (gains, own))
    return Drops(s, indices, gains, own, offsets, angles)


@compiled
def _uniform_offsets(
    root: np.uint64, first: int, drops: int, cells: int, users: int, nearest: float, square: bool
) -> Array:
    """Draw places uniformly over a cell of circumradius 1, outside `nearest`, by rejection."""
    out = np.empty((drops, cells * users), np.complex128)
    width, height = (0.5**0.5, 0.5**0.5) if square else (1.0, np.sqrt(3.0) / 2)
    for d in range(drops):
        for n in range(cells * users):
            key = bits(bits(bits(root, first + d), n // users), n % users)
            attempt = 0
            while True:
                x = (2 * uniform(key, attempt) - 1) * width
                y = (2 * uniform(key, attempt + 1) - 1) * height
                inside = square or abs(y) <= 2 * height * (1 - abs(x))
                if inside and x * x + y * y >= nearest * nearest:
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
    shifts: Array,
    stations: int,
    exponent: float,
    shadowing_db: float,
) -> tuple[Array, Array]:
    """Return (R/d)^exponent [drop, station, n], and each gain to the own station [drop, n].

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
                    least = np.inf
                    for shift in shifts:
                        z = offsets[d, n] + (centres[cell] - centres[j] - shift)
                        least = min(least, z.real * z.real + z.imag * z.imag)
                    logs[j] = -exponent / 2 * np.log(least)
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
