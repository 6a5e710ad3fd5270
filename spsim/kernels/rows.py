"""Does arithmetic on the first `count` numbers of contiguous complex rows, for compiled code."""

import numpy as np

from spsim.kernels import simd
from spsim.kernels.arrays import Array
from spsim.kernels.jit import inlined, inner
from spsim.kernels.numba_internals import trailing_zeros
from spsim.kernels.simd import lanes, load, load_some, plus, store, store_some, times


@inlined
def scale(factor: float, x: Array, out: Array, count: int) -> None:
    """Set out = factor·x."""
    whole = count - count % lanes(x)
    for t in range(0, whole, lanes(x)):
        store(out, t, times(load(x, t), factor))
    left = count - whole
    if left:
        store_some(out, whole, left, times(load_some(x, whole, left), factor))


@inlined
def weighted_sum(a: float, x: Array, b: float, y: Array, out: Array, count: int) -> None:
    """Set out = a·x + b·y."""
    whole = count - count % lanes(x)
    for t in range(0, whole, lanes(x)):
        store(out, t, plus(times(load(x, t), a), times(load(y, t), b)))
    left = count - whole
    if left:
        end = plus(times(load_some(x, whole, left), a), times(load_some(y, whole, left), b))
        store_some(out, whole, left, end)


@inlined
def real_product(x: Array, y: Array, count: int) -> float:
    """Return Re xᴴy."""
    found = simd.zero(x)
    for t in range(0, count, lanes(x)):
        found = plus(found, times(load_some(x, t, count - t), load_some(y, t, count - t)))
    return np.float64(simd.total(found))


@inlined
def clear(padded: Array) -> None:
    """Set a whole padded row to zero."""
    for t in range(0, padded.size, lanes(padded)):
        store(padded, t, simd.zero(padded))


@inner
def pack_nonzero(padded: Array, count: int, values: Array, places: Array) -> int:
    """List the numbers that are not zero and their places, and return how many there are."""
    found = 0
    for start in range(0, count, 32):
        flags, stop = 0, min(count - start, 32)
        for t in range(0, stop, lanes(padded)):
            flags |= simd.nonzero(load(padded, start + t)) << t
        flags &= (1 << stop) - 1
        while flags:
            at = np.uint64(start + trailing_zeros(flags))
            places[np.uint64(found)], values[np.uint64(found)] = at, padded[at]
            found += 1
            flags &= flags - 1
    return found
