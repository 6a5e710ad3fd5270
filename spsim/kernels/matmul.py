"""Multiplies small complex matrices, for compiled code.

BLAS spends much of its time on matrices this small packing them, and its rounding depends on
their shapes. Here an element is always summed in index order, so it is the same to the last bit
however many rows or columns another method asked for.

Arrays are C-contiguous, and may be larger than the sizes given: their top left corner is used.
The rows of `b` and `out` are padded (see `memory`), and `out`'s padding is overwritten.
"""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import inlined, inner
from spsim.kernels.simd import add_product, add_scaled, finish, lanes, load, plus, store, zero

# Flags of `multiply`. NumPy integers, because Numba would compile it once for each literal.
PLAIN = np.int64(0)
ADJOINT = np.int64(1)  # use aᴴ in place of a
ADD = np.int64(2)  # add to `out`
UPPER = np.int64(4)  # row i of the left factor starts with i zeros
LOWER = np.int64(8)  # row i of the left factor is zero after term `band` + i
NO_BAND = np.int64(0)


@inlined
def _write(out: Array, at: int, value: object, add: bool) -> None:
    if add:
        value = plus(value, load(out, at))
    store(out, at, value)


@inner
def multiply(
    a: Array, b: Array, out: Array, sizes: tuple[int, int, int], flags: np.int64, band: np.int64
) -> None:
    """Set out[:rows, :columns] = a[:rows, :terms] @ b[:terms, :columns], five rows at a time."""
    rows, terms, columns = sizes
    down, along = (1, a.shape[1]) if flags & ADJOINT else (a.shape[1], 1)
    sign = -1.0 if flags & ADJOINT else 1.0
    add = bool(flags & ADD)
    width = out.shape[1]
    for i in range(0, rows, 5):
        left = rows - 1 - i  # past the last row, repeat it, and write nothing
        r1, r2 = min(1, left) * down, min(2, left) * down
        r3, r4 = min(3, left) * down, min(4, left) * down
        first = i if flags & UPPER else 0
        stop = min(terms, int(band) + i + 5) if flags & LOWER else terms
        for j in range(0, columns, lanes(b)):
            s0 = s1 = s2 = s3 = s4 = zero(b), zero(b)
            for k in range(first, stop):
                row = load(b, k * b.shape[1] + j)
                at = i * down + k * along
                s0 = add_product(a, at, row, s0)
                s1 = add_product(a, at + r1, row, s1)
                s2 = add_product(a, at + r2, row, s2)
                s3 = add_product(a, at + r3, row, s3)
                s4 = add_product(a, at + r4, row, s4)
            at = i * width + j
            _write(out, at, finish(s0, sign), add)
            if left >= 1:
                _write(out, at + width, finish(s1, sign), add)
            if left >= 2:
                _write(out, at + 2 * width, finish(s2, sign), add)
            if left >= 3:
                _write(out, at + 3 * width, finish(s3, sign), add)
            if left >= 4:
                _write(out, at + 4 * width, finish(s4, sign), add)


@inner
def multiply_real(a: Array, b: Array, out: Array, lower: bool) -> None:
    """Set out = a @ b for a real, square a, which may be `lower` triangular.

    It takes four rows and two vectors at a time, so the rows of `b` must hold pairs of vectors.
    """
    size, width, step = len(a), b.shape[1], lanes(b)
    for i in range(0, size, 4):
        r0, r1 = i, min(i + 1, size - 1)  # past the last row, repeat it
        r2, r3 = min(i + 2, size - 1), min(i + 3, size - 1)
        for j in range(0, width, 2 * step):
            s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = zero(b)
            for k in range(r3 + 1 if lower else size):
                x, y = load(b, k * width + j), load(b, k * width + j + step)
                s0, t0 = add_scaled(a, r0 * size + k, x, s0), add_scaled(a, r0 * size + k, y, t0)
                s1, t1 = add_scaled(a, r1 * size + k, x, s1), add_scaled(a, r1 * size + k, y, t1)
                s2, t2 = add_scaled(a, r2 * size + k, x, s2), add_scaled(a, r2 * size + k, y, t2)
                s3, t3 = add_scaled(a, r3 * size + k, x, s3), add_scaled(a, r3 * size + k, y, t3)
            for row, first, second in ((r0, s0, t0), (r1, s1, t1), (r2, s2, t2), (r3, s3, t3)):
                store(out, row * width + j, first)
                store(out, row * width + j + step, second)


@inlined
def combine(
    a: Array,
    start: int,
    step: int,
    b: Array,
    rows: Array,
    terms: int,
    columns: int,
    out: Array,
    flags: np.int64,
) -> None:
    """Set out[:columns] = Σ_{k < terms} a.flat[start + k·step]·b[rows[k], :columns].

    It takes the flags ADJOINT and ADD, and works on four vectors' worth of columns at a time.
    """
    sign = -1.0 if flags & ADJOINT else 1.0
    add, size = bool(flags & ADD), lanes(b)
    for j in range(0, columns, 4 * size):
        left = (columns - 1 - j) // size
        c1, c2, c3 = min(1, left) * size, min(2, left) * size, min(3, left) * size
        s0 = s1 = s2 = s3 = zero(b), zero(b)
        for k in range(terms):
            at, row = start + k * step, rows[k] * b.shape[1] + j
            s0 = add_product(a, at, load(b, row), s0)
            s1 = add_product(a, at, load(b, row + c1), s1)
            s2 = add_product(a, at, load(b, row + c2), s2)
            s3 = add_product(a, at, load(b, row + c3), s3)
        _write(out, j, finish(s0, sign), add)
        if left >= 1:
            _write(out, j + c1, finish(s1, sign), add)
        if left >= 2:
            _write(out, j + c2, finish(s2, sign), add)
        if left >= 3:
            _write(out, j + c3, finish(s3, sign), add)
