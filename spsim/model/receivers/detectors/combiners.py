"""Defines the linear combiners, on any estimator's ĥ and Z.

    mr:   v = ĥ_m
    zf:   V = Ĥ(ĤᴴĤ)⁻¹, over the cell's own users
    mmse: v = (Σ_n ĥ_n·ĥ_nᴴ + Z)⁻¹·ĥ_m, over all users

Z is a matrix [row, row], or the z [block] of Z = z·I.
"""

import numpy as np
from scipy import linalg

from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.solve import pseudoinverse, ridge


def own_combiners(name: str, own_estimates: Array) -> Array:
    """Return Vᴴ [block, user, row] of `mr` or `zf`, which need the cell's own users alone."""
    return pseudoinverse(own_estimates) if name == "zf" else adjoint(own_estimates)


def mmse_combiners(estimates: Array, own: slice, disturbance: Array, use_qr: bool) -> Array:
    """Return V [block, row, user] of `mmse`, each column at any scale."""
    if disturbance.ndim == 1:
        whitened = estimates / np.sqrt(disturbance)[:, None, None]
        return adjoint(ridge(whitened, use_qr=use_qr)[0][:, own])
    found, matrix = [], np.asfortranarray(disturbance, complex)
    for h in estimates:
        system = linalg.blas.zherk(1.0, h, beta=1.0, c=matrix, lower=1)
        root = linalg.cho_factor(system, lower=True, overwrite_a=True, check_finite=False)
        found.append(linalg.cho_solve(root, h[:, own], check_finite=False))
    return np.array(found)


def disturbance_power(filters: Array, disturbance: Array) -> Array:
    """Return vᴴZv [block, user] for the rows vᴴ of `filters`."""
    if disturbance.ndim == 1:
        return np.asarray(disturbance[:, None] * power(filters).sum(axis=2))
    return np.asarray(((filters @ disturbance) * filters.conj()).sum(axis=2).real)
