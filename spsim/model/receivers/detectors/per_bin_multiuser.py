"""Detects all N users in each bin by MMSE, with a channel estimate that leaves that bin out.

With F and E from the estimator, ℓ_t = s_tᴴ·f_t, and D_t the noise that the estimator saw in bin t:

    r_t = (y_t − Ĥ·s_t)/(1 − ℓ_t)        Ĥ_t = Ĥ − r_t·f_tᴴ        E_t = E + f_t·f_tᴴ·D_t/(1 − ℓ_t)

The pilots p_t are subtracted with Ĥ_t, and what is unknown of the channels counts as noise:

    z_t = σ² + p_tᴴ·E_t·p_t + Σ_n D_nt²·[E_t]_nn

With no beliefs on the data, this is the linear receiver of `per_bin` with the `mmse` combiner.
"""

from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.jit import compiled
from spsim.kernels.per_symbol import mmse_each
from spsim.model.receivers.detectors.multiuser import MultiuserDetector
from spsim.model.receivers.estimators.soft_symbols import SoftEstimate


@dataclass(frozen=True)
class PerBinMultiuserDetector(MultiuserDetector):
    """Serves `sp-joint` on frames whose data avoids pilots."""

    mask: Array  # where users send data [block, n, bin]

    def detect(self, found: SoftEstimate, wanted: slice) -> tuple[Array, Array]:
        known, f, e = self.estimator, found.filters, found.covariance
        assert e is not None
        (sent, unknown), p = known.sent(found.beliefs), known.pilots
        rest = np.maximum(1 - _dot(sent, f).real, np.finfo(f.dtype).eps)
        h = self.y @ adjoint(f)
        r, along = (self.y - h @ sent) * (1 / rest), _dot(f, p)
        amplitude, growth = known.amplitude[..., None] * self.mask, unknown / rest
        errors = abs(np.einsum("bnn->bn", e))[..., None] + power(f) * growth
        noise = known.noise_power + np.maximum(_dot(p, e @ p).real, 0) + power(along) * growth
        noise += (amplitude**2 * errors).sum(axis=1, keepdims=True)

        clean, scale = self.y - h @ p + r * along, noise**-0.5
        matched = (adjoint(h) @ clean - f * _dot(r, clean)) * scale
        cross = adjoint(h) @ r - f * (power(r).sum(axis=1, keepdims=True) / 2)
        gram = _left_out(adjoint(h) @ h, np.ascontiguousarray(f), cross)
        solved = mmse_each(gram, matched, amplitude * scale, f.shape[1])
        return solved.output[:, wanted], solved.error[:, wanted]


def _dot(a: Array, b: Array) -> Array:
    """Return a_tᴴ·b_t [block, 1, bin]."""
    return np.asarray((a.conj() * b).sum(axis=1, keepdims=True))


@compiled
def _left_out(gram: Array, f: Array, cross: Array) -> Array:
    """Return Ĥ_tᴴĤ_t = ĤᴴĤ − f_t·c_tᴴ − c_t·f_tᴴ [block, pair, bin]."""
    count, size, bins = f.shape
    out = np.empty((count, size * (size + 1) // 2, bins), f.dtype)
    for b in range(count):
        for i in range(size):
            for j in range(i + 1):
                pair, whole = out[b, i * (i + 1) // 2 + j], gram[b, i, j]
                fi, fj, ci, cj = f[b, i], f[b, j], cross[b, i], cross[b, j]
                for t in range(bins):
                    pair[t] = whole - fi[t] * np.conj(cj[t]) - ci[t] * np.conj(fj[t])
    return out
