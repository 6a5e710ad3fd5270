"""Draws the gains of users in cells under an absolute model of path loss."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled
from spsim.kernels.random import Stream, bits, normal, root_key, uniform
from spsim.model.network import path_loss
from spsim.model.network.cells import Layout
from spsim.model.settings import Settings

_LINKS_AT_ONCE = 1 << 15
_TIE_DB = 1e-6  # a user on the border is as near to two stations, but for rounding


def absolute_gains(
    s: Settings, seed: int, first: int, offsets: Array, stations: int
) -> tuple[Array, Array]:
    """Return β [drop, station, n], and each gain to the own station [drop, n].

    `offsets` [drop, n] are from the own station, in complex metres, from drop number `first` on.
    """
    roots = root_key(seed, Stream.SHADOWING), root_key(seed, Stream.SHADOWING, 1)
    gains, own = np.empty((len(offsets), stations, s.all_users)), np.empty(offsets.shape)
    users, size = np.arange(s.all_users), max(_LINKS_AT_ONCE // (s.all_users * s.cells), 1)
    for start in range(0, len(offsets), size):
        part = slice(start, start + size)
        losses = path_loss.losses(s, _ground_distances(s, offsets[part]))
        db = _draw_db(roots, first + start, *losses, *path_loss.spreads_db(s))
        gains[part] = 10 ** (db[..., :stations].swapaxes(1, 2) / 10)
        own[part] = 10 ** (db[:, users, users // s.users] / 10)
    return gains, own


def _ground_distances(s: Settings, offsets: Array) -> Array:
    """Return the metres from each user to each station's nearest image [drop, n, station]."""
    layout = Layout.of(s)
    centres = s.cell_radius_m * layout.stations
    steps = offsets[..., None] + (np.repeat(centres, s.users)[:, None] - centres)
    least = np.full(steps.shape, np.inf)
    for shift in s.cell_radius_m * layout.shifts:
        np.minimum(
            least, (steps.real - shift.real) ** 2 + (steps.imag - shift.imag) ** 2, out=least
        )
    return np.asarray(np.sqrt(least))


@compiled
def _draw_db(
    roots: tuple[np.uint64, np.uint64],
    first: int,
    in_sight_db: Array,
    out_of_sight_db: Array,
    sight_probability: Array,
    sight_spread: float,
    spread: float,
) -> Array:
    """Return gains in dB [drop, n, station], from the fields of `Losses` in that shape.

    A user's sight and shadowing are redrawn together until its own station is the strongest.
    """
    drops, all_users, cells = in_sight_db.shape
    users, out = all_users // cells, np.empty(in_sight_db.shape)
    for d in range(drops):
        for n in range(all_users):
            cell = n // users
            shadow_key = bits(bits(bits(roots[0], first + d), cell), n % users)
            sight_key = bits(bits(bits(roots[1], first + d), cell), n % users)
            drawn, beaten = 0, True
            while beaten:
                random, best = spread > 0, -np.inf
                for j in range(cells):
                    shadow = normal(shadow_key, drawn + j)
                    if uniform(sight_key, drawn + j) < sight_probability[d, n, j]:
                        out[d, n, j] = sight_spread * shadow - in_sight_db[d, n, j]
                    else:
                        out[d, n, j] = spread * shadow - out_of_sight_db[d, n, j]
                    random |= sight_probability[d, n, j] > 0
                    best = max(best, out[d, n, j])
                drawn += cells
                beaten = random and best > out[d, n, cell] + _TIE_DB
    return out
