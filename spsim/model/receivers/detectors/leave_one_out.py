"""Detects each symbol with a channel estimate that leaves that symbol out.

A decoder must not be told its own beliefs back. With F the estimator's filters, and
p_t = s_tᴴ·f_t the weight of symbol t in its own estimate:

    r_t = y_t − Ĥ_t·s_t = (y_t − Ĥ·s_t)/(1 − p_t)            Ĥ_t = Ĥ − r_t·f_tᴴ
    x̃_t = x̄_t + (GᴴG + z·I)⁻¹·G_tᴴ·r_t/μ

Here G = Ĥ·diag(d), and μ removes the bias.
"""

import numpy as np

from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.solve import ridge
from spsim.model.receivers.detectors.multiuser import MultiuserDetector, positive
from spsim.model.receivers.estimators.soft_symbols import SoftEstimate


class LeaveOneOutDetector(MultiuserDetector):
    """Serves `turbo`, where a decoder is in the loop."""

    def detect(self, found: SoftEstimate, wanted: slice) -> tuple[Array, Array]:
        known, f, (mean, variance) = self.estimator, found.filters, found.beliefs
        channels, sent = self.y @ adjoint(f), known.sent(found.beliefs)[0]
        rest, scale = 1 - np.einsum("bnt,bnt->bt", sent.conj(), f).real, found.disturbance**-0.5
        r = (self.y - channels @ sent) / np.maximum(rest, np.finfo(f.dtype).eps)[:, None]
        r, f = r[:, :, known.pilot_symbols :], f[:, :, known.pilot_symbols :]
        weights = known.amplitude * scale
        g = channels * weights[:, None]
        filters, residual = (each[:, wanted] for each in ridge(g, use_qr=known.use_qr))
        response = filters @ g
        bias = positive(np.einsum("bnn->bn", response[:, :, wanted]))
        inverse = np.eye(g.shape[2], dtype=f.dtype)[wanted] - response
        change = filters @ r - (inverse * weights[:, None]) @ f * power(r).sum(axis=1)[:, None]
        change *= (scale / bias)[..., None]
        # Wrong beliefs make the error larger than the model expects, and that shows in `change`.
        seen = power(change).mean(axis=2) - variance[:, wanted].mean(axis=2)
        return mean[:, wanted] + change, np.maximum(residual / bias, seen)
