"""Steps 2 and 3 of `joint` with the LDPC decoder in the loop.

A decoder must not be told its own beliefs back. So symbol t is detected with the estimate Ĥ_t
that leaves it out. With F the estimator's filters, and p_t = s_tᴴ·f_t the weight of that symbol,

    r_t = y_t − Ĥ_t·s_t = (y_t − Ĥ·s_t)/(1 − p_t)            Ĥ_t = Ĥ − r_t·f_tᴴ
    x̃_t = x̄_t + (GᴴG + z·I)⁻¹·G_tᴴ·r_t/μ

where G = Ĥ·diag(d), and μ removes the bias.
"""

import numpy as np

from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.solve import ridge
from spsim.model.link import soft
from spsim.model.link.coded import Codewords
from spsim.model.receivers.joint_steps import Beliefs, Estimator, Steps, positive
from spsim.model.settings import Settings

# A decoder that has not converged is too sure of itself: stop it early, and heed it only in part.
_DECODER_ITERATIONS, _TRUST = 8, np.float32(0.8)


class TurboSteps(Steps):
    def detect(self, found: Estimator, wanted: slice) -> tuple[Array, Array]:
        f, (mean, variance) = found.filters, found.beliefs
        channels, sent, scale = self.y @ adjoint(f), self.sent(found.beliefs)[0], found.floor**-0.5
        rest = 1 - np.einsum("bnt,bnt->bt", sent.conj(), f).real
        r = (self.y - channels @ sent) / np.maximum(rest, np.finfo(f.dtype).eps)[:, None]
        r, f = r[:, :, self.training :], f[:, :, self.training :]
        weights = self.amplitude * scale
        heard = channels * weights[:, None]
        filters, residual = (each[:, wanted] for each in ridge(heard, use_qr=self.use_qr))
        response = filters @ heard
        bias = positive(np.einsum("bnn->bn", response[:, :, wanted]))
        inverse = np.eye(heard.shape[2], dtype=f.dtype)[wanted] - response
        change = filters @ r - (inverse * weights[:, None]) @ f * power(r).sum(axis=1)[:, None]
        change *= (scale / bias)[..., None]
        # Wrong beliefs make the error larger than the model expects, and that shows in `change`.
        seen = power(change).mean(axis=2) - variance[:, wanted].mean(axis=2)
        return mean[:, wanted] + change, np.maximum(residual / bias, seen)


def decoded(codewords: Codewords, symbols: Array, error: Array, s: Settings) -> Beliefs:
    """Of the cell's own users. A word that meets all checks is taken for certain."""
    llrs = soft.llrs(symbols, error, s.qam_order)
    refined, solved = codewords.refined(llrs, min(s.decoder_iterations, _DECODER_ITERATIONS))
    found = llrs + _TRUST * (refined - llrs)
    found[solved] = np.copysign(np.inf, refined[solved])
    return Beliefs(*soft.beliefs_from_bits(found, s.qam_order))
