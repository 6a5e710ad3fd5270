"""Estimates channels from the pilots and from soft decisions on everyone's data.

Let Π be the pilots as sent, d the data amplitudes, B = diag(b), and x̄ and v the means and variances
of the data. With S = Π + d·x̄, what is unknown of symbol t acts as noise of power
D_t = σ² + Σ_n b_n·d_n²·v_nt. The LMMSE estimate and its error covariance are then

    Ĥ = Y·D⁻¹·Sᴴ·E            E = (S·D⁻¹·Sᴴ + B⁻¹)⁻¹

Here channels have unit power and S carries √b, which keeps the systems well scaled.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array, adjoint
from spsim.kernels.solve import inverse, ridge


class Beliefs(NamedTuple):
    """Holds what a receiver believes of the data."""

    mean: Array  # x̄ [block, n, data symbol]
    variance: Array  # v


class SoftEstimate(NamedTuple):
    """Holds an estimate as the filter that makes it from Y."""

    filters: Array  # F = E·S·D⁻¹, so that Ĥ/√b = Y·Fᴴ [block, n, symbol]
    disturbance: Array  # z = σ² + tr E [block, 1]
    beliefs: Beliefs  # on which it rests
    covariance: Array | None = None  # E, with `use_gram` [block, n, n]


@dataclass(frozen=True)
class SoftSymbolEstimator:
    """Estimates all N channels in some blocks."""

    root: Array  # √b [block, n]
    amplitude: Array  # √b·d [block, n]
    pilots: Array  # √b·Π [block, n, symbol]
    noise_power: float
    pilot_symbols: int  # τ
    use_qr: bool = False  # it never squares the condition number, and is slower
    use_gram: bool = False  # it always inverts S·D⁻¹·Sᴴ + I, which is fastest for few users

    def sent(self, beliefs: Beliefs) -> tuple[Array, Array]:
        """Return √b·S [block, n, symbol], and D [block, 1, symbol]."""
        sent = self.pilots.copy()
        sent[:, :, self.pilot_symbols :] += self.amplitude[..., None] * beliefs.mean
        unknown = np.full((len(sent), 1, sent.shape[2]), self.noise_power, self.root.dtype)
        unknown[:, :, self.pilot_symbols :] += self.amplitude[:, None, :] ** 2 @ beliefs.variance
        return sent, unknown

    def estimate(self, beliefs: Beliefs) -> SoftEstimate:
        """Return the estimate that rests on these beliefs."""
        (sent, unknown), covariance = self.sent(beliefs), None
        if self.use_gram:
            weighted = sent * (1 / unknown)
            covariance = inverse(weighted @ adjoint(sent), 1.0)
            filters, error = covariance @ weighted, np.einsum("bnn->bn", covariance).real
        else:
            whitening = 1 / np.sqrt(unknown)
            filters, error = ridge(adjoint(sent * whitening), use_qr=self.use_qr)
            filters = filters * whitening
        total = self.noise_power + (error * self.root**2).sum(axis=1, keepdims=True)
        return SoftEstimate(filters, total, beliefs, covariance)
