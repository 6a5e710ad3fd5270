"""Multiplies stacks of rows that are mostly zero, skipping their zeros."""

import numpy as np

from spsim.kernels import rows as row
from spsim.kernels.arrays import Array
from spsim.kernels.jit import kernel
from spsim.kernels.matmul import PLAIN, combine
from spsim.kernels.memory import aligned


def sparse_product(a: Array, b: Array) -> Array:
    """Return a @ b [block, row, column] in the precision of b, whose rows must be contiguous."""
    (count, rows, terms), columns = a.shape, b.shape[2]
    out, copy = aligned(count, rows, columns, dtype=b.dtype), aligned(terms, columns, dtype=b.dtype)
    copy[:, columns:] = 0
    _sparse_product(a, b, copy, np.empty(terms, b.dtype), np.empty(terms, np.int64), out)
    return out[..., :columns]


@kernel
def _sparse_product(
    a: Array, b: Array, copy: Array, values: Array, places: Array, out: Array
) -> None:
    for block in range(len(a)):
        for k in range(len(copy)):
            row.scale(1.0, b[block, k], copy[k], b.shape[2])
        for i in range(a.shape[1]):
            terms = 0
            for k, value in enumerate(a[block, i]):
                values[np.uint64(terms)], places[np.uint64(terms)] = value, k
                terms += (value.real != 0) | (value.imag != 0)
            combine(values, 0, 1, copy, places, terms, b.shape[2], out[block, i], PLAIN)
