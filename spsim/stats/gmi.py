"""The generalised mutual information: what a decoder achieves that takes x̃ = a·x + CN(0, a²·s·e).

e is the receiver's own figure for a block. a and s are fitted for each user and drop, on blocks
that are not scored. All arrays are [block or drop, user, …].
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Array
from spsim.stats import score

FIRST_FITTING_BLOCK = 1 << 40  # far past any block that is scored


def fitting_blocks(blocks: int, estimator: str) -> int:
    """For so many scored blocks a drop. A fit on n blocks costs up to about 1/n bit a symbol.

    It costs far less with MMSE estimates, whose e already follows each block's error.
    """
    return 256 if blocks >= 256 else 64 if blocks >= 64 and estimator != "mmse" else 16


class Fit(NamedTuple):
    gain: Array  # a
    spread: Array  # s

    @classmethod
    def of(cls, sums: Array, symbols: int) -> "Fit":
        """Weighted least squares, from `score` sums over `symbols`, each block's divided by e."""
        data, error, cross = (
            sums[..., field] for field in (score.DATA, score.ERROR, score.CROSS_REAL)
        )
        gain = 1 + cross / data
        gain = np.where(abs(gain) > 1e-12, gain, 1e-12)
        rest = np.maximum(error - cross**2 / data, 1e-15 * error + 1e-100)
        return cls(gain, rest / (gain**2 * symbols))


def gaussian_information(sums: Array, gain: Array, noise: Array, symbols: int) -> Array:
    """mean[ln(1 + 1/w) + |y|²/(1 + w) − |y − x|²/w]/ln 2, with y = x̃/a and w = `noise`."""
    data, error, cross = (sums[..., field] for field in (score.DATA, score.ERROR, score.CROSS_REAL))
    output = (data + 2 * cross + error) / (gain**2 * symbols)
    missed = np.maximum(error - 2 * (gain - 1) * cross + (gain - 1) ** 2 * data, 0) / (
        gain**2 * symbols
    )
    return np.asarray((np.log1p(1 / noise) + output / (1 + noise) - missed / noise) / np.log(2))


def qam_information(llrs: Array, signs: Array, symbols: int) -> Array:
    """Σ_bits mean[1 − log₂(1 + exp(−LLR towards the bit sent))]."""
    kept = 1 - np.log2(1 + np.exp(-llrs * signs))
    return np.asarray(kept.sum(axis=2, dtype=float) / symbols)
