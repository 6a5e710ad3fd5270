"""Solves many small MMSE problems side by side, with one in each vector lane.

Problem l has N columns a_n = w_n·h_n, and noise of unit power. With B = (AᴴA + I)⁻¹, the output
for column m, without bias, and the power of its error are

    x̃_m = [B·Aᴴy]_m/(1 − B_mm)            e_m = B_mm/(1 − B_mm)

It factorises AᴴA + I = L·D·Lᴴ. The right-hand sides are further rows of that matrix, so that the
same loop substitutes them forwards.
"""

from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import inner, kernel
from spsim.kernels.memory import aligned
from spsim.kernels.simd import (
    add_each,
    finish,
    lanes,
    load,
    load_some,
    minus,
    over,
    plus,
    positive_real,
    store,
    store_some,
    times,
    zero,
)


class Solved(NamedTuple):
    """Holds the results for the wanted columns m, in the precision of the Gram matrices."""

    output: Array  # x̃ [block, m, l]
    error: Array  # e [block, m, l]
    rows: Array  # if asked for, [B·Aᴴy]* and then the rows m of B [block, 1 + m, n, l]


def mmse_each(
    gram: Array, matched: Array, weights: Array, wanted: int, rows: bool = False
) -> Solved:
    """Solve each problem l of each block, for its last `wanted` columns.

    `gram` [block, pair, l] holds h_iᴴh_j for the pairs of `np.tril_indices(N)`, `matched`
    [block, n, l] holds h_nᴴy, and the real `weights` are w [block, n, l]. A column of weight 0
    takes no part, and gets the output 0 and an infinite error.
    """
    (count, size, length), dtype = matched.shape, gram.dtype
    paired = np.empty(matched.shape, dtype)
    paired.real = paired.imag = weights
    sides = np.ascontiguousarray(np.conj(matched), dtype)
    found = np.empty((count, 3, wanted, length), dtype)
    inverse = np.empty((count, (1 + wanted) * rows, size, length), dtype)
    # A row is one vector wide, and `_eliminate` reads three rows past the last.
    work = aligned(size + wanted + 8, size, 8, dtype=dtype, zeroed=True)
    _solve(np.ascontiguousarray(gram), sides, paired, work[:-3], work[-3:], found, inverse)
    gain = found[:, 2].real
    usable = gain > np.finfo(dtype).tiny ** 0.5
    scale = np.divide(1, gain, out=np.zeros_like(gain), where=usable)
    return Solved(found[:, 0] * scale, np.where(usable, found[:, 1].real * scale, np.inf), inverse)


@inner
def _fill(gram: Array, sides: Array, weights: Array, first: int, wanted: int, a: Array) -> None:
    """Put AᴴA, then yᴴA, then the wanted rows of I into `a`, for the problems from `first` on."""
    (size, length), left = sides.shape, sides.shape[1] - first
    for i in range(size):
        weight, pair = load_some(weights, i * length + first, left), i * (i + 1) // 2
        for j in range(i + 1):
            both = times(weight, load_some(weights, j * length + first, left))
            store(a[i], 8 * j, times(both, load_some(gram, (pair + j) * length + first, left)))
        store(a[size], 8 * i, times(weight, load_some(sides, i * length + first, left)))
    for m in range(wanted):
        for j in range(size):
            store(a[size + 1 + m], 8 * j, zero(a))
        a[size + 1 + m, size - wanted + m] = 1


@inner
def _eliminate(a: Array, wanted: int, diagonal: Array, excess: Array, scaled: Array) -> None:
    """Turn `a` into L, column by column. `diagonal` gets D, and `excess` gets D − 1."""
    size, width = a.shape[1], 8 * a.shape[1]
    for j in range(size):
        own = zero(a), zero(a)
        for k in range(j):
            entry = load(a[j], 8 * k)
            store(scaled, 8 * k, times(entry, load(diagonal, 8 * k)))
            own = add_each(load(scaled, 8 * k), entry, own)
        rest = positive_real(minus(load(a[j], 8 * j), finish(own, -1.0)))
        pivot = plus(rest, 1.0)
        store(excess, 8 * j, rest)
        store(diagonal, 8 * j, pivot)
        scale = over(plus(zero(a), 1.0), pivot)
        stop = size + 1 + max(j + 1 + wanted - size, 0)  # later rows of I are still zero here
        for i in range(j + 1, stop, 4):
            s0 = s1 = s2 = s3 = zero(a), zero(a)
            for k in range(i - 1 - wanted if i > size else 0, j):
                factor, at = load(scaled, 8 * k), i * width + 8 * k
                s0 = add_each(factor, load(a, at), s0)
                s1 = add_each(factor, load(a, at + width), s1)
                s2 = add_each(factor, load(a, at + 2 * width), s2)
                s3 = add_each(factor, load(a, at + 3 * width), s3)
            for step, sums in enumerate((s0, s1, s2, s3)):
                at = (i + step) * width + 8 * j
                store(a, at, times(minus(load(a, at), finish(sums, -1.0)), scale))


@inner
def _substitute_backwards(a: Array, row: Array) -> None:
    """Replace a row r by r·L⁻¹."""
    for i in range(len(row) - 2, -1, -1):
        sums = zero(a), zero(a)
        for k in range(i + 1, len(row)):
            sums = add_each(load(row, 8 * k), load(a[k], 8 * i), sums)
        store(row, 8 * i, minus(load(row, 8 * i), finish(sums, 1.0)))


@kernel
def _solve(
    gram: Array, sides: Array, weights: Array, a: Array, spare: Array, out: Array, rows: Array
) -> None:
    """Fill `out` [block, 3, m, l] with [B·Aᴴy]_m, B_mm and 1 − B_mm."""
    size, (wanted, length) = sides.shape[1], out.shape[2:]
    diagonal, excess = spare[0], spare[1]
    for b in range(len(out)):
        for first in range(0, length, lanes(a)):
            _fill(gram[b], sides[b], weights[b], first, wanted, a)
            _eliminate(a, wanted, diagonal, excess, spare[2])
            for m in range(wanted):
                row, own, left = a[size + 1 + m], size - wanted + m, length - first
                output = later = zero(a), zero(a)
                for k in range(size - 1, own - 1, -1):
                    weighted = times(load(row, 8 * k), load(diagonal, 8 * k))
                    output = add_each(load(a[size], 8 * k), weighted, output)
                    if k > own:
                        later = add_each(load(row, 8 * k), weighted, later)
                # 1 − B_mm comes from D − 1, so that it keeps its digits where the column is weak.
                tail, share = finish(later, -1.0), load(row, 8 * own)
                gain = minus(times(load(excess, 8 * own), share), tail)
                store_some(out[b, 0, m], first, left, finish(output, -1.0))
                store_some(out[b, 1, m], first, left, plus(share, tail))
                store_some(out[b, 2, m], first, left, gain)
            for r in range(rows.shape[1]):
                _substitute_backwards(a, a[size + r])
                for n in range(size):
                    store_some(rows[b, r, n], first, length - first, load(a[size + r], 8 * n))
