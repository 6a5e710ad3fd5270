"""Finds the few dominant right singular vectors of small matrices, by Lanczos's method on YᴴY.

Each new vector is made orthogonal to all the others. It ends once the residual bounds the angle to
the true subspace, which takes a third of the steps of a full reduction.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from spsim.kernels import rows as row
from spsim.kernels.arrays import Array
from spsim.kernels.jit import kernel
from spsim.kernels.matmul import ADD, ADJOINT, PLAIN, combine
from spsim.kernels.memory import aligned

_ANGLE = 3e-5


class _Work(NamedTuple):
    gram: Array  # the transpose of YᴴY
    basis: Array  # [step, entry]
    turned: Array  # the same [entry, step]
    parts: Array  # of a new vector along the others
    diagonal: Array  # of YᴴY in that basis
    beside: Array  # the entries next to it
    every: Array  # 0, 1, 2, …


@lru_cache(maxsize=8)
def _start(size: int) -> Array:
    """Return a unit vector to start from. Any without structure will do."""
    return np.asarray(np.exp(1j * np.arange(size) ** 2.5) / size**0.5)


@kernel
def _fill_gram(upper: Array, gram: Array) -> None:
    for i in range(len(upper)):
        for j in range(i, len(upper)):
            gram[i, j], gram[j, i] = upper[i, j].conjugate(), upper[i, j]


@kernel
def _steps(work: _Work, start: int, stop: int, least: float) -> int:
    """Return the steps taken in all, which are fewer than `stop` if the basis can't grow."""
    size, every = len(work.gram), work.every
    for m in range(start, stop):
        old, new = work.basis[m], work.basis[m + 1]
        for i in range(size):
            work.turned[i, m] = old[i]
        combine(old, 0, 1, work.gram, every, size, size, new, PLAIN)
        work.diagonal[m] = row.real_product(old, new, size)
        row.weighted_sum(1.0, new, -work.diagonal[m], old, new, size)
        if m:
            row.weighted_sum(1.0, new, -work.beside[m - 1], work.basis[m - 1], new, size)
        combine(new, 0, 1, work.turned, every, size, m + 1, work.parts, ADJOINT)
        row.scale(-1.0, work.parts, work.parts, m + 1)
        combine(work.parts, 0, 1, work.basis, every, m + 1, size, new, ADJOINT | ADD)
        work.beside[m] = np.sqrt(row.real_product(new, new, size))
        if work.beside[m] <= least:
            return m + 1
        row.scale(1 / work.beside[m], new, new, size)
    return stop


def _lanczos(work: _Work, count: int, least: float) -> Array | None:
    size, taken = len(work.gram), 0
    work.basis[0, :size] = _start(size)
    while True:
        stop = min(taken + 6 if taken else 2 * count + 14, size)
        if (taken := _steps(work, taken, stop, least)) <= count:
            return None
        diagonal, beside = work.diagonal[:taken], work.beside[: taken - 1]
        values, vectors, _ = linalg.lapack.dstevd(diagonal, beside)
        residual = work.beside[taken - 1] * abs(vectors[-1, -count:]).max()
        if residual <= _ANGLE * (values[-count] - values[-count - 1]) or taken == size:
            return np.asarray(
                work.basis[:taken, :size].T @ vectors[:, -count:].astype(work.gram.dtype)
            )
        if taken < stop:
            return None


def dominant(y: Array, count: int) -> Array:
    """Return the top right singular vectors [block, column, count] of y [block, row, column]."""
    size, dtype = y.shape[2], y.dtype
    shapes = (size, size), (size + 1, size), (size, size), (size,)
    arrays = (aligned(*shape, dtype=dtype, zeroed=True) for shape in shapes)
    work = _Work._make((*arrays, np.zeros(size), np.zeros(size), np.arange(size)))
    herk, found = linalg.get_blas_funcs("herk", dtype=dtype), np.empty((len(y), size, count), dtype)
    for b, block in enumerate(y):
        upper = herk(1 / np.vdot(block, block).real, block.T, lower=1).T  # YᴴY, with trace 1
        _fill_gram(upper, work.gram)
        vectors = _lanczos(work, count, 10 * float(np.finfo(dtype).eps) / size)
        found[b] = np.linalg.eigh(upper, "U")[1][:, -count:] if vectors is None else vectors
    return found
