"""Regularised least squares on stacks of small matrices."""

import numpy as np

from spsim.arrays import Array, adjoint, power


def ridge(a: Array, *, careful: bool) -> tuple[Array, Array]:
    """(AᴴA + I)⁻¹Aᴴ, and the diagonal of (AᴴA + I)⁻¹, for each A [row, column].

    `careful` never forms AᴴA, whose condition number is the square of A's: with [I; A] = QR, the
    inverse is R⁻¹R⁻ᴴ. With I on top, Q keeps its digits where A is tiny.
    """
    columns = a.shape[2]
    identity = np.eye(columns, dtype=a.dtype)
    if careful:
        stacked = np.concatenate([np.broadcast_to(identity, (len(a), columns, columns)), a], axis=1)
        q, r = np.linalg.qr(stacked)
        root = np.linalg.inv(r)
        return root @ adjoint(q[:, columns:]), power(root).sum(axis=2)
    turned = adjoint(a)
    inverse = np.linalg.inv(turned @ a + identity)
    return inverse @ turned, np.einsum("bnn->bn", inverse).real


def pseudoinverse(a: Array) -> Array:
    """(AᴴA)⁻¹Aᴴ, without forming AᴴA."""
    q, r = np.linalg.qr(a)
    return np.asarray(np.linalg.solve(r, adjoint(q)))
