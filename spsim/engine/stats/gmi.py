"""The generalised mutual information (GMI) is the rate of a decoder with a Gaussian channel model.

The decoder takes the receiver's output as x̃ = a·x + CN(0, a²·s·e), where e is the error power that
the receiver expects in that block or symbol. The gain a and the spread s are fitted for each user
and drop, on further blocks that are not scored.

A fit on n blocks costs about c/n of rate, and a fit on half of them 2c/n. So twice the rate with
the whole fit, less the rate with half of it, is the rate with the true a and s. Where c/n is too
large for that to hold, as with very few antennas, the drop gets more fitting blocks.
"""

from typing import NamedTuple

import numpy as np

from spsim.engine.stats import score
from spsim.kernels.arrays import Array, power
from spsim.model.settings import Settings

FIRST_FITTING_BLOCK = 1 << 40  # far past any block that is scored
_FITTED = [score.DATA, score.CROSS_REAL, score.ERROR]
_FEWEST_BLOCKS, _MOST_GROWTH = 16, 16
_TOLERANCE = 0.01  # of the rate, for the bias that the fewest blocks may leave


def fitting_blocks(blocks: int, estimator: str) -> int:
    """Return how many blocks the fit starts with, for a drop of so many scored blocks.

    MMSE estimates need fewer, since their e already follows each block's error.
    """
    return 256 if blocks >= 256 else 64 if blocks >= 64 and estimator != "mmse" else _FEWEST_BLOCKS


class Fit(NamedTuple):
    """Holds the decoder's model of each user's output."""

    gain: Array  # a
    spread: Array  # s

    @classmethod
    def of(cls, sums: Array, symbols: Array) -> "Fit":
        """Fit by least squares, from the sums of |x|², Re d·x* and |d|² over e [..., 3]."""
        data, cross, error = np.moveaxis(sums, -1, 0)
        gain = 1 + cross / data
        gain = np.where(abs(gain) > 1e-12, gain, 1e-12)
        rest = np.maximum(error - cross**2 / data, 1e-15 * error + 1e-100)
        return cls(gain, rest / (gain**2 * symbols))


class Fitter:
    """Collects the fitting blocks of one method at one station, and decides how many it needs."""

    def __init__(self, s: Settings, symbols: Array, antennas: int) -> None:
        """`symbols` is the number of data symbols in a block [drop, user].

        A user's combiner spans about so many `antennas`.
        """
        drops, users = symbols.shape
        self._symbols, self._qam_order, self._first = symbols, s.qam_order, s.fitting_blocks
        # With few antennas, rare strong blocks decide the fit, and a short fit may see none.
        fewest = 256 if antennas < 4 else 64 if antennas < 16 else 0
        start = min(max(self._first, fewest), _MOST_GROWTH * self._first)
        self.wanted = np.full(drops, start)  # fitting blocks [drop]
        self._blocks = np.zeros((drops, 2))  # [drop, half]
        self._sums = np.zeros((drops, 2, users, 3))
        self._products = np.zeros((drops, users, 3, 3))

    def add(self, drop: Array, half: Array, weighted: Array) -> None:
        """Add blocks, each with its sums of |x|², Re d·x* and |d|² over e [block, user, 3]."""
        np.add.at(self._blocks, (drop, half), 1)
        np.add.at(self._sums, (drop, half), weighted)
        with np.errstate(over="ignore", invalid="ignore"):
            np.add.at(self._products, drop, weighted[..., None] * weighted[..., None, :])

    def double_where_needed(self) -> None:
        """Raise `wanted` for the drops whose fit would leave a bias even after its correction."""
        with np.errstate(all="ignore"):
            loss, rate = self._loss_and_rate()
            # The correction removes the loss to first order, and leaves about 8·loss² nats.
            tolerance = _TOLERANCE * (_FEWEST_BLOCKS / self._first) ** 2
            loose = (8 * loss**2).sum(axis=1) > tolerance * rate.sum(axis=1)
        complete = self.wanted == self._blocks.sum(axis=1)
        self.wanted[loose & complete & (self.wanted < _MOST_GROWTH * self._first)] *= 2

    def _loss_and_rate(self) -> tuple[Array, Array]:
        """Estimate, in nats [drop, user], what the errors of a and s cost, and the rate itself."""
        data, cross, error = np.moveaxis(self._sums.sum(axis=1), -1, 0)
        offset, one = cross / data, np.ones_like(data)  # a − 1
        rest = np.maximum(error - offset * cross, 1e-15 * error + 1e-100)
        sinr = (1 + offset) ** 2 * data / rest

        def squares(*weights: Array) -> Array:
            """Sum over the blocks the square of this combination of their three sums."""
            return np.asarray(np.einsum("idu,duij,jdu->du", weights, self._products, weights))

        by_gain = squares(-offset, one, 0 * one) / (data * rest)
        by_spread = squares(offset**2, -2 * offset, one) / rest**2 - 1 / self.wanted[:, None]
        loss = by_gain + by_spread / 2 * sinr / (1 + sinr)
        if not self._qam_order:
            return loss, np.log1p(sinr)
        # Far above the SINR that a constellation needs, a poor fit no longer costs bits.
        saturation = 1 + sinr / (4 * self._qam_order)
        return loss / saturation, np.log(np.minimum(1 + sinr, self._qam_order))

    def whole(self, drop: Array) -> Fit:
        """Return the fit on all fitting blocks of each of these drops [block, user]."""
        symbols = self._symbols[drop] * self._blocks[drop].sum(axis=1, keepdims=True)
        return Fit.of(self._sums[drop].sum(axis=1), symbols)

    def halved(self, drop: Array, half: Array) -> Fit:
        """Return the fit on the even or the odd fitting blocks alone [block, user]."""
        symbols = self._symbols[drop] * self._blocks[drop, half, None]
        return Fit.of(self._sums[drop, half], symbols)


def moments(sums: Array, found: Array, sent: Array, error: Array) -> Array:
    """Return the sums of |x|², Re d·x* and |d|² that share one e [3, block, user, error].

    They come from the `score` sums where a block has one e, and else from x̃ and x, with d = x̃ − x.
    """
    if error.shape[2] == 1:
        return np.moveaxis(sums[..., _FITTED, None], 2, 0)
    x, d = sent.astype(complex), found - sent.astype(complex)
    return np.array([power(x), d.real * x.real + d.imag * x.imag, power(d)])


def gaussian_information(terms: Array, fit: Fit, error: Array, symbols: Array) -> Array:
    """Return mean[ln(1 + 1/w) + |y|²/(1 + w) − |y − x|²/w]/ln 2, with y = x̃/a and w = s·e.

    `terms` are the `moments`, and `symbols` counts each user's data symbols [block, user].
    """
    (data, cross, wrong), a = terms, fit.gain[..., None]
    noise, each = fit.spread[..., None] * error, symbols[..., None] if error.shape[2] == 1 else 1
    missed = np.maximum(wrong - 2 * (a - 1) * cross + (a - 1) ** 2 * data, 0)
    nats = (
        each * np.log1p(1 / noise)
        + ((data + 2 * cross + wrong) / (1 + noise) - missed / noise) / a**2
    )
    return np.asarray(nats.sum(axis=2) / (symbols * np.log(2)))


def qam_information(llrs: Array, signs: Array, symbols: Array) -> Array:
    """Return Σ_bits mean[1 − log₂(1 + exp(−LLR towards the bit sent))]."""
    kept = 1 - np.log2(1 + np.exp(-llrs * signs))
    return np.asarray(kept.sum(axis=2, dtype=float) / symbols)
