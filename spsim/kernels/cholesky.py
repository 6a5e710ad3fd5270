"""Forms and solves one small system (I + XᴴX)·A = B, for compiled code.

The matrix and its right-hand sides lie side by side in the rows of one array `work`, which is
C-contiguous and padded (see `memory`). Only its upper triangle counts. What lies below the diagonal
or past the columns in use is overwritten, and never read into a result.
"""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import inlined, inner
from spsim.kernels.simd import add_product, finish, lanes, load, minus, store, times, zero


@inner
def upper_gram(x: Array, terms: int, size: int, columns: int, work: Array) -> None:
    """Set work[i, j] = Σ_{k < terms} x[k, i]*·x[k, j] for i < size and i ≤ j < columns."""
    along, width, step = x.shape[1], work.shape[1], lanes(x)
    for i in range(0, size, 5):
        left = size - 1 - i  # past the last row, repeat it
        r1, r2, r3, r4 = min(1, left), min(2, left), min(3, left), min(4, left)
        for j in range(i - i % step, columns, step):
            s0 = s1 = s2 = s3 = s4 = zero(x), zero(x)
            for k in range(terms):
                row, at = load(x, k * along + j), k * along + i
                s0 = add_product(x, at, row, s0)
                s1 = add_product(x, at + r1, row, s1)
                s2 = add_product(x, at + r2, row, s2)
                s3 = add_product(x, at + r3, row, s3)
                s4 = add_product(x, at + r4, row, s4)
            at = i * width + j
            store(work, at, finish(s0, -1.0))
            store(work, at + r1 * width, finish(s1, -1.0))
            store(work, at + r2 * width, finish(s2, -1.0))
            store(work, at + r3 * width, finish(s3, -1.0))
            store(work, at + r4 * width, finish(s4, -1.0))


@inlined
def _subtract_rows(
    work: Array, i: int, rows: tuple[int, int], columns: tuple[int, int], transposed: bool
) -> None:
    """Subtract from row i the given rows k, times work[i, k], or work[k, i]* if `transposed`."""
    width, step, sign = work.shape[1], lanes(work), -1.0 if transposed else 1.0
    for j in range(columns[0], columns[1], 4 * step):
        left = (columns[1] - 1 - j) // step
        c1, c2, c3 = min(1, left) * step, min(2, left) * step, min(3, left) * step
        s0 = s1 = s2 = s3 = zero(work), zero(work)
        for k in range(rows[0], rows[1]):
            at, row = k * width + i if transposed else i * width + k, k * width + j
            s0 = add_product(work, at, load(work, row), s0)
            s1 = add_product(work, at, load(work, row + c1), s1)
            s2 = add_product(work, at, load(work, row + c2), s2)
            s3 = add_product(work, at, load(work, row + c3), s3)
        at = i * width + j
        v0, v1 = load(work, at), load(work, at + c1)
        v2, v3 = load(work, at + c2), load(work, at + c3)
        store(work, at, minus(v0, finish(s0, sign)))
        store(work, at + c1, minus(v1, finish(s1, sign)))
        store(work, at + c2, minus(v2, finish(s2, sign)))
        store(work, at + c3, minus(v3, finish(s3, sign)))


@inlined
def _scale_row(work: Array, i: int, columns: tuple[int, int], factor: float) -> None:
    for j in range(columns[0], columns[1], lanes(work)):
        store(work, i * work.shape[1] + j, times(load(work, i * work.shape[1] + j), factor))


@inner
def factorise(work: Array, size: int, columns: int) -> None:
    """Turn [G, B] into [R, R⁻ᴴB], where RᴴR = I + G and G is positive semidefinite."""
    for i in range(size):
        span = i - i % lanes(work), columns
        _subtract_rows(work, i, (0, i), span, True)
        pivot = np.sqrt(1 + max(work[i, i].real, 0.0))  # only rounding can make that negative
        _scale_row(work, i, span, 1 / pivot)
        for j in range(span[0], i):
            work[i, j] = 0
        work[i, i] = pivot


@inner
def back_substitute(work: Array, size: int, first: int, columns: int) -> None:
    """Multiply the columns from `first`, which is a whole number of vectors, by R⁻¹."""
    for i in range(size - 1, -1, -1):
        _subtract_rows(work, i, (i + 1, size), (first, columns), False)
        _scale_row(work, i, (first, columns), 1 / work[i, i].real)
