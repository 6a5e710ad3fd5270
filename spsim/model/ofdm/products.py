"""Forms ĤᴴĤ and Ĥᴴy on each data element of a slot, which is all that detectors need."""

from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.element_products import Corrections, fill_products, vector_lanes
from spsim.kernels.memory import scratch
from spsim.model.ofdm.estimate import ALL, Estimate
from spsim.model.ofdm.station import GridStation

_PIECE_BYTES = 1 << 19  # of ĥ at a time, so that it stays in the processor's cache


class Products(NamedTuple):
    """Holds inner products of estimates, with the station's own users last."""

    gram: Array  # ĥ_iᴴĥ_j for each j ≤ i, row after row [pair, c]
    matched: Array  # ĥ_jᴴy [j, c]


def own_last(station: GridStation) -> Array:
    """Return the numbers of all users, with the station's own moved to the end."""
    return np.roll(np.arange(len(station.root_gains)), -station.own.stop)


def products(
    station: GridStation,
    estimate: Estimate,
    y: Array,
    *,
    others: bool = True,
    among_others: bool = True,
    corrections: Corrections | None = None,
) -> Products:
    """Return the products for one slot y [row, element].

    Without `others`, only the cell's own users take part. Without `among_others`, the rows i of
    other cells' users are left out.
    """
    order = own_last(station) if others else np.arange(station.users)
    size, width, frame = len(order), station.slot.subcarriers, station.frame
    first, none = 0 if among_others else size - station.users, np.empty((0, 0), y.dtype)
    pairs = (size * (size + 1) - first * (first + 1)) // 2
    out = np.empty((pairs + size, frame.data_symbols), y.dtype)
    (tile,) = scratch(y.dtype.type, (size + 4, len(y) * vector_lanes(y)))
    fix = corrections or Corrections(none, none, none)
    step = width * max(_PIECE_BYTES // (size * len(y) * width * y.itemsize), 1)
    for start in range(frame.pilot_symbols, frame.symbols, step):
        h = estimate.on(slice(start, start + step), ALL if others else station.own)
        fill_products(h, y, start, order, first, fix, tile, out)
    return Products(out[:pairs], out[pairs:].conj())
