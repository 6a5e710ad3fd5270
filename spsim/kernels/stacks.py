"""Multiplies matrices over a batch of blocks. No block affects another, even in the last bit."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled, inner, kernel
from spsim.kernels.matmul import ADJOINT, LOWER, NO_BAND, PLAIN, multiply, multiply_real
from spsim.kernels.memory import aligned

_TILE = 16  # blocks that stand side by side in vector lanes


def transform(matrices: Array, vectors: Array, source: Array, *, lower: bool = False) -> Array:
    """Return out[block, :, n] = matrices[n] @ vectors[block, :, source[n]].

    The matrices are real or complex, in the vectors' precision, and may be `lower` triangular.
    """
    count, rows = vectors.shape[:2]
    out = np.empty((count, rows, len(matrices)), vectors.dtype)
    tiles = aligned(2, rows, _TILE, dtype=vectors.dtype, zeroed=True)
    apply = _transform_complex if np.iscomplexobj(matrices) else _transform_real
    for start in range(0, count, _TILE):
        part = slice(start, start + _TILE)
        apply(matrices, vectors[part], source, lower, tiles[0], tiles[1], out[part])
    return out


@inner
def _copy_turned(source: Array, target: Array, rows: int, columns: int) -> None:
    for i in range(rows):
        for j in range(columns):
            target[j, i] = source[i, j]


@kernel
def _transform_real(
    matrices: Array, vectors: Array, source: Array, lower: bool, x: Array, y: Array, out: Array
) -> None:
    for n in range(len(matrices)):
        _copy_turned(vectors[:, :, source[n]], x, len(out), len(x))
        multiply_real(matrices[n], x, y, lower)
        _copy_turned(y, out[:, :, n], len(x), len(out))


@kernel
def _transform_complex(
    matrices: Array, vectors: Array, source: Array, lower: bool, x: Array, y: Array, out: Array
) -> None:
    for n in range(len(matrices)):
        _copy_turned(vectors[:, :, source[n]], x, len(out), len(x))
        multiply(matrices[n], x, y, (len(x), len(x), len(out)), LOWER if lower else PLAIN, NO_BAND)
        _copy_turned(y, out[:, :, n], len(x), len(out))


def product(a: Array, b: Array, *, adjoint: bool = False) -> Array:
    """Return AB or AᴴB in double precision. Missing rows count as zeros, which change no bit."""
    (count, rows, columns), size = b.shape, a.shape[2 if adjoint else 1]
    right, out = (
        aligned(count, n, columns, dtype=np.complex128, zeroed=True) for n in (rows, size)
    )
    right[:, :, :columns] = b
    sizes = size, min(rows, a.shape[1 if adjoint else 2]), columns
    _product(
        np.ascontiguousarray(a, np.complex128), right, out, sizes, ADJOINT if adjoint else PLAIN
    )
    return out[:, :, :columns]


@kernel
def _product(a: Array, b: Array, out: Array, sizes: tuple[int, int, int], flags: np.int64) -> None:
    for block in range(len(out)):
        multiply(a[block], b[block], out[block], sizes, flags, NO_BAND)


def unit_columns(vectors: Array) -> Array:
    """Return the columns at unit norm, in double precision. Rows of zeros change no bit."""
    out = np.array(vectors, np.complex128, order="C")
    _to_unit(out, np.empty(out.shape[2]))
    return out


@compiled
def _to_unit(vectors: Array, totals: Array) -> None:
    for block in vectors:
        totals[:] = 0
        for row in block:
            for k in range(row.size):
                totals[k] += row[k].real ** 2 + row[k].imag ** 2
        for k in range(totals.size):
            totals[k] = 1 / np.sqrt(totals[k]) if totals[k] > 0 else 1.0
        for row in block:
            for k in range(row.size):
                row[k] *= totals[k]
