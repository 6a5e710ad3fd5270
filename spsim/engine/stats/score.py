"""Defines the sums that are kept for each measured user, and adds a block to them."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import kernel
from spsim.kernels.symbols import Levels, column_errors, compare
from spsim.model.link.qam import grid
from spsim.model.link.transmission import Transmission
from spsim.model.receivers.base import Detection

# With d = x̃ − x, and the paper's signal term g = ‖h‖²/(M·b)·x:
DATA = 0  # Σ |x|²
ERROR = 1  # Σ |d|²
CROSS_REAL, CROSS_IMAGINARY = 2, 3  # Σ d·x*
SIGNAL = 4  # Σ |g|²
INTERFERENCE = 5  # Σ |x̃ − g|²
ESTIMATION = 6  # ‖h − ĥ‖²/(M·b)
BIT_ERRORS = 7
ERROR_SQUARED = 8  # (Σ |d|²)², which shows whether a few blocks hold all the error
FIELDS = 9
# Only where `rate_gmi` is computed, as it is with a code or a downlink:
INFORMATION = 9  # bits a symbol
BLOCK_ERRORS = 10
WANTED_REAL, WANTED_IMAGINARY = 11, 12  # wᴴh of the user's own precoder
WANTED_POWER = 13  # |wᴴh|² of the same
OTHERS_POWER = 14  # Σ |wᴴh|² over all other precoders
ALL_FIELDS = 15


def score(found: Detection, truth: Transmission, order: int, target: Array, sums: Array) -> None:
    """Add each block of a batch to `sums[target[block], n, field]`, for the cell's own users."""
    station, dtype = truth.station, truth.data.dtype
    _score(
        np.ascontiguousarray(found.symbols, dtype),
        np.ascontiguousarray(found.channels, dtype),
        truth.data,
        truth.fading.channels,
        station.gains,
        station.own.start,
        station.antennas,
        grid(order or 4),
        truth.drop,
        target,
        sums,
        np.empty((3, station.users), dtype),
    )


@kernel
def _score(
    symbols: Array,
    estimates: Array,
    data: Array,
    channels: Array,
    gains: Array,
    first: int,
    antennas: int,
    levels: Levels,
    drop: Array,
    target: Array,
    sums: Array,
    scratch: Array,
) -> None:
    users, skip = symbols.shape[1], data.shape[2] - symbols.shape[2]
    scales, squares = scratch[0], scratch[1:]
    for b in range(drop.size):
        for k in range(users):
            scales[k] = (1 + 1j) / np.sqrt(gains[drop[b], first + k])
        column_errors(estimates[b], scales, channels[b], first, squares)
        for k in range(users):
            strength = (squares[0, k].real + squares[0, k].imag) / antennas
            found = compare(symbols[b, k], data[b, first + k, skip:], strength, levels)
            out = sums[target[b], first + k]
            out[DATA] += found.data
            out[ERROR] += found.error
            out[CROSS_REAL] += found.cross_real
            out[CROSS_IMAGINARY] += found.cross_imaginary
            out[SIGNAL] += strength * strength * found.data
            out[INTERFERENCE] += found.rest
            out[ESTIMATION] += (squares[1, k].real + squares[1, k].imag) / antennas
            out[BIT_ERRORS] += found.wrong_bits
            out[ERROR_SQUARED] += found.error * found.error
