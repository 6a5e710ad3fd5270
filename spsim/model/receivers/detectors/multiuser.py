"""Detects all N users at once by MMSE, in Y − ĤΠ, with the estimation error as white noise.

With the columns d_n·ĥ_n/√z in A, and B = (AᴴA + I)⁻¹, the unbiased outputs and their errors are

    x̃_n = [B·Aᴴ(Y − ĤΠ)]_n/(√z·(1 − B_nn))            e_n = B_nn/(1 − B_nn)
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array, adjoint
from spsim.kernels.solve import inverse, ridge
from spsim.model.receivers.estimators.soft_symbols import SoftEstimate, SoftSymbolEstimator


@dataclass(frozen=True)
class MultiuserDetector:
    """Detects the users of some blocks, on each estimate that a joint receiver makes."""

    y: Array  # [block, row, symbol]
    estimator: SoftSymbolEstimator

    def detect(self, found: SoftEstimate, wanted: slice) -> tuple[Array, Array]:
        """Return x̃ of the `wanted` users [block, user, data symbol], and its error power."""
        known = self.estimator
        channels, scale = self.y @ adjoint(found.filters), 1 / np.sqrt(found.disturbance)
        a = channels * (known.amplitude * scale)[:, None, :]
        filters, residual = ridge(a, use_qr=known.use_qr)
        bias = positive(np.einsum("bnr,brn->bn", filters[:, wanted], a[:, :, wanted]))
        rows = filters[:, wanted] * (scale / bias)[..., None]
        symbols = rows @ self.y[:, :, known.pilot_symbols :]
        if not known.pilot_symbols:
            symbols -= (rows @ channels) @ known.pilots
        return symbols, residual[:, wanted] / bias


class GramDetector(MultiuserDetector):
    """Works from YᴴY alone, which halves the cost where users are fewer than rows and symbols."""

    @cached_property
    def _gram(self) -> Array:
        return np.asarray(adjoint(self.y) @ self.y)

    def detect(self, found: SoftEstimate, wanted: slice) -> tuple[Array, Array]:
        known, scale = self.estimator, 1 / np.sqrt(found.disturbance)
        matched = found.filters @ self._gram  # ĤᴴY
        products, weights = matched @ adjoint(found.filters), known.amplitude * scale  # ĤᴴĤ
        gram = products * (weights[:, :, None] * weights[:, None])
        residual = inverse(gram, 1.0)
        bias = positive(np.einsum("bnk,bkn->bn", residual[:, wanted], gram[:, :, wanted]))
        rows = residual[:, wanted] * (weights[:, None] * (scale / bias)[..., None])
        if not known.pilot_symbols:
            matched -= products @ known.pilots
        error = np.einsum("bnn->bn", residual).real[:, wanted] / bias
        return rows @ matched[:, :, known.pilot_symbols :], error


def positive(bias: Array) -> Array:
    """Return the real part, kept far enough above 0 to divide by."""
    return np.asarray(np.maximum(bias.real, np.finfo(bias.dtype).tiny ** (1 / 3)))
