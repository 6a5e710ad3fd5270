"""Solves regularised least squares on stacks of small matrices."""

import numpy as np

from spsim.kernels import rows as row
from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.jit import kernel
from spsim.kernels.memory import aligned
from spsim.kernels.simd import lanes, load, minus, store, times, turned

_LARGEST_COMPILED = 128  # past this size, LAPACK's blocking wins


def inverse(matrices: Array, loading: float = 0.0) -> Array:
    """Return (A + loading·I)⁻¹ for each matrix A. That sum must be positive definite."""
    count, size = matrices.shape[:2]
    if size > _LARGEST_COMPILED:
        return np.asarray(np.linalg.inv(matrices + loading * np.eye(size, dtype=matrices.dtype)))
    work = aligned(count, size, size, dtype=matrices.dtype, zeroed=True)
    work[:, :, :size] = matrices
    _invert(work, loading)
    return work[:, :, :size]


@kernel
def _invert(matrices: Array, loading: float) -> None:
    """Invert in place by Gauss–Jordan. A positive definite matrix needs no pivoting."""
    size, step = matrices.shape[1], lanes(matrices)
    for a in matrices:
        for k in range(size):
            a[k, k] += loading
        for k in range(size):
            pivot, scale = a[k], 1 / a[k, k].real
            pivot[k] = 1
            row.scale(scale, pivot, pivot, pivot.size)
            keep, pivot[k] = pivot[k], 0
            for i in range(size):
                if i != k:
                    factor, target = a[i, k], a[i]
                    for t in range(0, size, step):
                        p = load(pivot, t)
                        left = minus(load(target, t), times(p, factor.real))
                        store(target, t, minus(left, times(turned(p), factor.imag)))
                    target[k] = -factor * keep
            pivot[k] = keep


def ridge(a: Array, *, use_qr: bool) -> tuple[Array, Array]:
    """Return (AᴴA + I)⁻¹Aᴴ, and the diagonal of (AᴴA + I)⁻¹, for each A [row, column].

    `use_qr` never forms AᴴA, whose condition number is the square of A's: with [I; A] = QR, the
    inverse is R⁻¹R⁻ᴴ. With I on top, Q keeps its digits where A is tiny.
    """
    rows, columns = a.shape[1:]
    if use_qr:
        identity = np.broadcast_to(np.eye(columns, dtype=a.dtype), (len(a), columns, columns))
        q, r = np.linalg.qr(np.concatenate([identity, a], axis=1))
        root = np.linalg.inv(r)
        return root @ adjoint(q[:, columns:]), power(root).sum(axis=2)
    left = adjoint(a)
    if rows < columns:  # the same is Aᴴ(AAᴴ + I)⁻¹, on the smaller side
        filters = left @ inverse(a @ left, 1.0)
        rest = 1 - np.einsum("bnr,brn->bn", filters, a).real
        return filters, np.maximum(rest, np.finfo(a.dtype).eps)
    found = inverse(left @ a, 1.0)
    return found @ left, np.einsum("bnn->bn", found).real


def pseudoinverse(a: Array) -> Array:
    """Return (AᴴA)⁻¹Aᴴ for each matrix A, without forming AᴴA."""
    q, r = np.linalg.qr(a)
    return np.asarray(np.linalg.solve(r, adjoint(q)))
