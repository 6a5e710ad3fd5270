"""Estimates channels by two-dimensional LMMSE, as the constant channels of N·J virtual users.

With S their symbols, and D the covariance of all else that is received:

    Σ = (S·D⁻¹·Sᴴ + I)⁻¹            Γ̂ = Y·D⁻¹·Sᴴ·Σ            ε_n(i) = b_n·Φ[i]*·Σ_nn·Φ[i]ᵀ
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from spsim.kernels.arrays import Array, Precision, adjoint
from spsim.model.link.observation import Observation
from spsim.model.ofdm.estimate import Weights
from spsim.model.ofdm.station import GridStation

_CHOLESKY_RANGE = 1e9  # of S·D⁻¹·Sᴴ; past it, the product is never formed


class Posterior(NamedTuple):
    """Holds an LMMSE estimator for symbols that have been whitened, S̃ = S·D^(−1/2)."""

    filters: Array  # Σ·S̃, whose conjugate turns a whitened row of Y into Γ̂ [nk, element]
    error: Array  # ε [n, element]


def posterior(station: GridStation, whitened: Array) -> Posterior:
    """Return the estimator for these virtual symbols S̃ [nk, element], in their precision."""
    size, basis = len(whitened), station.basis(whitened.dtype.type)
    herk, hemm = linalg.get_blas_funcs(("herk", "hemm"), (whitened,))
    potrf, potri = linalg.get_lapack_funcs(("potrf", "potri"), (whitened,))
    # LAPACK sees each array transposed, and so works on conjugates.
    gram = herk(1.0, whitened.T, trans=2)
    if np.diagonal(gram).real.max() > _CHOLESKY_RANGE:
        q, r = np.linalg.qr(np.vstack([np.eye(size), adjoint(whitened)]))
        root = np.linalg.inv(r)
        filters, upper = root @ adjoint(q[size:]), np.triu(root.conj() @ root.T)
    else:
        gram[np.diag_indices(size)] += 1
        upper = potri(potrf(gram, overwrite_a=True)[0], overwrite_c=True)[0]
        filters = hemm(1.0, upper, whitened.T, side=1).T
    users = np.arange(size // len(basis))
    own = upper.reshape(len(users), len(basis), len(users), len(basis))[users, :, users]
    own = (own + adjoint(np.triu(own, 1))).conj()  # Σ_nn [n, k, k]
    through = (own.reshape(size, -1) @ basis).reshape(len(users), *basis.shape)
    error = np.maximum((through * basis.conj()).real.sum(axis=1), 0)
    return Posterior(filters, error * station.gains[0, :, None])


def weights_from(station: GridStation, y: Array, filters: Array) -> Weights:
    """Return the estimates that `filters` [first elements, nk] make from Y [row, element]."""
    found = (y[:, : len(filters)] @ filters).reshape(len(y), -1, station.functions)
    return Weights.of(station, found.swapaxes(0, 1))


class Lmmse:
    """Estimates from the pilots, with a filter that is worked out once for the drop."""

    def __init__(self, station: GridStation) -> None:
        self.station, training = station, station.frame.pilot_symbols
        used = None if station.allocation.sp.any() else training
        symbols = station.virtual_symbols(station.pilots[:, :used])
        if station.reflections:
            root = linalg.cholesky(_covariance(station), lower=True, check_finite=False)
            found = posterior(
                station, adjoint(linalg.solve_triangular(root, adjoint(symbols), lower=True)).copy()
            )
            filters = linalg.solve_triangular(root, adjoint(found.filters), lower=True, trans="C")
        else:
            scale = station.disturbance[:used] ** -0.5
            found = posterior(station, symbols * scale)
            filters = adjoint(found.filters * scale)
        self.error = found.error
        self._filters: dict[Precision, Array] = {np.complex128: filters}

    def estimate(self, observation: Observation, block: int) -> Weights:
        if (dtype := observation.dtype) not in self._filters:
            self._filters[dtype] = self._filters[np.complex128].astype(dtype)
        return weights_from(self.station, observation.received[block], self._filters[dtype])


def _covariance(station: GridStation) -> Array:
    """Return E[yᴴy] of noise and data [element, element], which avoidance makes coloured."""
    training, noise = station.frame.pilot_symbols, station.noise_power
    basis = station.basis()[:, training:]
    data = (adjoint(basis) @ basis) * station.data_covariance().conj()
    floor = max(noise, 1e-13 * station.total_gain[0])  # keeps it positive definite
    found = np.diag(np.repeat([noise, floor], [training, len(data)]).astype(complex))
    found[training:, training:] += data
    return found


class Perfect:
    """Gives the true channels, for `estimator: perfect`."""

    def __init__(self, station: GridStation) -> None:
        self.station, self.error = station, np.zeros(station.pilots.shape)

    def estimate(self, observation: Observation, block: int) -> Weights:
        return Weights.of(self.station, observation.genie()[block])
