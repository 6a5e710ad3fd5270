"""Steps 1 and 2 of `joint`, on some blocks. Unit-power channels keep the systems well scaled."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array, adjoint
from spsim.kernels.solve import inverse, ridge


class Beliefs(NamedTuple):
    mean: Array  # x̄ [block, n, data symbol]
    variance: Array  # v


class Estimator(NamedTuple):
    filters: Array  # F = E·S·D⁻¹, so that Ĥ/√b = Y·Fᴴ [block, n, symbol]
    floor: Array  # z [block, 1]
    beliefs: Beliefs  # on which it rests


@dataclass(frozen=True)
class Steps:
    y: Array
    root: Array  # √b [block, n]
    amplitude: Array  # √b·d
    pilots: Array  # √b·Π
    noise: float
    training: int  # τ
    use_qr: bool

    def sent(self, beliefs: Beliefs) -> tuple[Array, Array]:
        """√b·S, and D [block, 1, symbol]."""
        sent = self.pilots.copy()
        sent[:, :, self.training :] += self.amplitude[..., None] * beliefs.mean
        unknown = np.full((len(sent), 1, sent.shape[2]), self.noise, self.root.dtype)
        unknown[:, :, self.training :] += self.amplitude[:, None, :] ** 2 @ beliefs.variance
        return sent, unknown

    def _floor(self, error: Array) -> Array:
        return np.asarray(self.noise + (error * self.root**2).sum(axis=1, keepdims=True))

    def estimate(self, beliefs: Beliefs) -> Estimator:
        sent, unknown = self.sent(beliefs)
        whitening = 1 / np.sqrt(unknown)
        filters, error = ridge(adjoint(sent * whitening), use_qr=self.use_qr)
        return Estimator(filters * whitening, self._floor(error), beliefs)

    def detect(self, found: Estimator, wanted: slice) -> tuple[Array, Array]:
        """x̃ of the `wanted` users, and the power of its error."""
        channels, scale = self.y @ adjoint(found.filters), 1 / np.sqrt(found.floor)
        heard = channels * (self.amplitude * scale)[:, None, :]
        filters, residual = ridge(heard, use_qr=self.use_qr)
        bias = positive(np.einsum("bnr,brn->bn", filters[:, wanted], heard[:, :, wanted]))
        rows = filters[:, wanted] * (scale / bias)[..., None]
        symbols = rows @ self.y[:, :, self.training :]
        if not self.training:
            symbols -= (rows @ channels) @ self.pilots
        return symbols, residual[:, wanted] / bias


class GramSteps(Steps):
    """The same from YᴴY alone, at half the cost where users are fewer than rows and symbols."""

    @cached_property
    def _gram(self) -> Array:
        return np.asarray(adjoint(self.y) @ self.y)

    def estimate(self, beliefs: Beliefs) -> Estimator:
        sent, unknown = self.sent(beliefs)
        weighted = sent * (1 / unknown)
        error = inverse(weighted @ adjoint(sent), 1.0)
        return Estimator(error @ weighted, self._floor(np.einsum("bnn->bn", error).real), beliefs)

    def detect(self, found: Estimator, wanted: slice) -> tuple[Array, Array]:
        matched = found.filters @ self._gram  # ĤᴴY
        products, scale = matched @ adjoint(found.filters), 1 / np.sqrt(found.floor)  # ĤᴴĤ
        weights = self.amplitude * scale
        heard = products * (weights[:, :, None] * weights[:, None])
        residual = inverse(heard, 1.0)
        bias = positive(np.einsum("bnk,bkn->bn", residual[:, wanted], heard[:, :, wanted]))
        rows = residual[:, wanted] * (weights[:, None] * (scale / bias)[..., None])
        if not self.training:
            matched -= products @ self.pilots
        error = np.einsum("bnn->bn", residual).real[:, wanted] / bias
        return rows @ matched[:, :, self.training :], error


def positive(bias: Array) -> Array:
    return np.asarray(np.maximum(bias.real, np.finfo(bias.dtype).tiny ** (1 / 3)))
