"""What is added up for each measured user in each block."""

import numpy as np

from spsim.arrays import Array
from spsim.fast.jit import inner, kernel
from spsim.fast.simd import (
    LANES,
    gray_distance,
    load_some,
    minus,
    plus,
    store_some,
    times,
    total,
    turned,
    zero,
)
from spsim.link.qam import grid, nearest

# With d = x̃ − x, and the paper's signal term g = ‖h‖²/(M·b)·x:
DATA = 0  # Σ |x|²
ERROR = 1  # Σ |d|²
CROSS_REAL, CROSS_IMAGINARY = 2, 3  # Σ d·x*
SIGNAL = 4  # Σ |g|²
INTERFERENCE = 5  # Σ |x̃ − g|²
ESTIMATION = 6  # ‖h − ĥ‖²/(M·b)
BIT_ERRORS = 7
FIELDS = 8


@inner
def _add_symbols(output: Array, sent: Array, strength: float, order: int, sums: Array) -> None:
    """One user's block."""
    step, top = grid(max(order, 4))
    data = error = real = imaginary = interference = wrong = zero()
    for t in range(0, output.size, LANES):
        found, x = load_some(output, t, output.size - t), load_some(sent, t, output.size - t)
        d = minus(found, x)
        rest = minus(d, times(x, strength - 1))
        data, error = plus(data, times(x, x)), plus(error, times(d, d))
        real, imaginary = plus(real, times(d, x)), plus(imaginary, times(d, turned(x)))
        interference = plus(interference, times(rest, rest))
        wrong = plus(wrong, gray_distance(nearest(x, step, top), nearest(found, step, top)))
    sums[DATA] += total(data)
    sums[ERROR] += total(error)
    sums[CROSS_REAL] += total(real)
    sums[CROSS_IMAGINARY] += total(imaginary)
    sums[SIGNAL] += strength * strength * total(data)
    sums[INTERFERENCE] += total(interference)
    sums[BIT_ERRORS] += total(wrong) if order else 0


@inner
def _channel_norms(estimates: Array, channels: Array, first: int, roots: Array, out: Array) -> None:
    """For the cell's users, the squares of h (row 0) and of h − ĥ (row 1), over b, by parts."""
    rows, users = estimates.shape
    for k in range(0, users, LANES):
        left, scale = users - k, load_some(roots, k, users - k)
        norm = missed = zero()
        for i in range(rows):
            h = zero()
            if i < len(channels):
                h = load_some(channels, i * channels.shape[1] + first + k, left)
            error = minus(times(load_some(estimates, i * users + k, left), scale), h)
            norm, missed = plus(norm, times(h, h)), plus(missed, times(error, error))
        store_some(out, k, left, norm)
        store_some(out, users + k, left, missed)


@kernel
def _score(
    detected: tuple[Array, Array],
    truth: tuple[Array, Array, Array],
    link: tuple[int, int, int],
    drop: Array,
    target: Array,
    sums: Array,
    scratch: Array,
) -> None:
    symbols, estimates = detected
    data, channels, gains = truth
    first, antennas, order = link
    users, skip = symbols.shape[1], data.shape[2] - symbols.shape[2]
    roots, squares = scratch[0], scratch[1:]
    for b in range(drop.size):
        for k in range(users):
            root = 1 / np.sqrt(gains[drop[b], first + k])
            roots[k] = complex(root, root)  # it scales both parts
        _channel_norms(estimates[b], channels[b], first, roots, squares)
        for k in range(users):
            out = sums[target[b], first + k]
            out[ESTIMATION] += (squares[1, k].real + squares[1, k].imag) / antennas
            strength = (squares[0, k].real + squares[0, k].imag) / antennas
            _add_symbols(symbols[b, k], data[b, first + k, skip:], strength, order, out)


def score(
    detected: tuple[Array, Array],
    truth: tuple[Array, Array, Array],
    first: int,
    antennas: int,
    order: int,
    drop: Array,
    target: Array,
    sums: Array,
) -> None:
    """Add each block of a batch to `sums[target[block], n, field]`, for users from `first` on.

    `detected` is x̃ and ĥ. `truth` is the data, the triangular unit channels and the gains.
    """
    symbols, estimates = (np.ascontiguousarray(array, np.complex64) for array in detected)
    scratch = np.empty((3, symbols.shape[1]), np.complex64)
    _score((symbols, estimates), truth, (first, antennas, order), drop, target, sums, scratch)
