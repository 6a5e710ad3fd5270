"""Forms the inner products of channels that differ on each resource element.

Elements lie side by side in vector lanes. The result suits `spsim.kernels.per_symbol`.
"""

from typing import NamedTuple

from spsim.kernels.arrays import Array
from spsim.kernels.jit import inner, kernel
from spsim.kernels.simd import (
    add_each,
    finish,
    lanes,
    load,
    load_some,
    minus,
    store,
    store_some,
    zero,
)


class Corrections(NamedTuple):
    """Lists what is taken off before the products, each as [n, element]. Empty arrays skip a step.

    First h_n ← h_n − own_weight_n·(y − Σ h_l·sent_l), and then y ← y − Σ h_l·pilots_l.
    """

    sent: Array
    own_weight: Array
    pilots: Array


@inner
def _residual(tile: Array, factors: Array, order: Array, at: int, left: int, out: Array) -> None:
    """Set out = y − Σ h_n·factors_n, where y is the row of the tile after the channels."""
    size, width = len(order), tile.shape[1]
    for t in range(0, width, lanes(tile)):
        sums = zero(tile), zero(tile)
        for n in range(size):
            factor = load_some(factors, order[n] * factors.shape[1] + at, left)
            sums = add_each(factor, load(tile, n * width + t), sums)
        store(out, t, minus(load(tile, size * width + t), finish(sums, 1.0)))


@inner
def _correct(tile: Array, order: Array, fix: Corrections, at: int, left: int) -> None:
    size, width = len(order), tile.shape[1]
    if fix.sent.size:
        _residual(tile, fix.sent, order, at, left, tile[size + 1])
        for n in range(size):
            weight = load_some(fix.own_weight, order[n] * fix.own_weight.shape[1] + at, left)
            for t in range(0, width, lanes(tile)):
                part = add_each(weight, load(tile[size + 1], t), (zero(tile), zero(tile)))
                store(tile[n], t, minus(load(tile[n], t), finish(part, 1.0)))
    if fix.pilots.size:
        _residual(tile, fix.pilots, order, at, left, tile[size])


@kernel
def fill_products(
    h: Array,
    y: Array,
    start: int,
    order: Array,
    first: int,
    fix: Corrections,
    tile: Array,
    out: Array,
) -> None:
    """Work on the channels h [n, row, l] of the elements `start` + l of y [row, element].

    With the channels in `order` and y after them, out[pair, ·] gets h_iᴴh_j for each i from `first`
    on and each j ≤ i, and then each yᴴh_j. Its columns are the last elements of y. `tile` is work
    space of N + 4 rows, each of which holds one vector for each row of h.
    """
    size, (rows, length), step = len(order), h.shape[1:], lanes(h)
    width, skipped = tile.shape[1], y.shape[1] - out.shape[1]
    for at in range(0, length, step):
        left = length - at
        for n in range(size):
            source = order[n] * rows * length + at
            for r in range(rows):
                store(tile, n * width + r * step, load_some(h, source + r * length, left))
        for r in range(rows):
            store(tile, size * width + r * step, load_some(y, r * y.shape[1] + start + at, left))
        _correct(tile, order, fix, start + at, left)
        pair = 0
        for i in range(first, size + 1):
            count = min(i + 1, size)
            for j in range(0, count, 4):
                s0 = s1 = s2 = s3 = zero(h), zero(h)
                for t in range(0, rows * step, step):
                    factor, other = load(tile, i * width + t), j * width + t
                    s0 = add_each(factor, load(tile, other), s0)
                    s1 = add_each(factor, load(tile, other + width), s1)
                    s2 = add_each(factor, load(tile, other + 2 * width), s2)
                    s3 = add_each(factor, load(tile, other + 3 * width), s3)
                for k, sums in enumerate((s0, s1, s2, s3)):
                    if j + k < count:
                        target = (pair + j + k) * out.shape[1] + start - skipped + at
                        store_some(out, target, left, finish(sums, -1.0))
            pair += count


@kernel
def vector_lanes(array: Array) -> int:
    """Return how many of this array's numbers a vector holds."""
    return int(lanes(array))
