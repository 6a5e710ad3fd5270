"""Demaps QAM symbols [block, user, symbol] softly, taking them as x + CN(0, error).

The error power is [block, user], or [block, user, symbol] with ∞ where there is no data.
A user's bits are in the order [bit of a level, most significant first; symbol; real or imaginary].
"""

from functools import cache

import numpy as np

from spsim.kernels import demap
from spsim.kernels.arrays import Array
from spsim.model.link.qam import decide, grid, levels

LLR_LIMIT = 15.0  # so that one confident error can't outweigh all other bits
_LARGEST_ERROR = 1e15  # single precision demaps no larger error power


@cache
def _labels(order: int) -> Array:
    """Return the Gray code [level, bit]."""
    index = np.arange(len(levels(order)))[:, None]
    return np.asarray((index ^ index >> 1) >> np.arange(order.bit_length() // 2)[::-1] & 1)


def _parts(symbols: Array) -> Array:
    with np.errstate(over="ignore"):
        parts = np.ascontiguousarray(symbols, np.complex64).view(np.float32)
    return parts.reshape(-1, parts.shape[2])


def _inputs(symbols: Array, error: Array, order: int) -> tuple[Array, Array, Array]:
    parts, precision = (
        _parts(symbols),
        np.array(1 / np.clip(error, 1e-15, _LARGEST_ERROR), np.float32, order="C"),
    )
    return parts, precision.reshape(len(parts), -1), levels(order).astype(np.float32)


def beliefs(symbols: Array, error: Array, order: int, precise: bool = False) -> tuple[Array, Array]:
    """Return the mean and the variance of each x, in single precision.

    With `precise` they are in double precision, and a certain symbol's mean is its exact point.
    """
    if precise:  # an output with a larger error says nothing, but would pass for a strong one
        symbols = np.where(np.atleast_3d(error) > _LARGEST_ERROR, 0, symbols)
    parts, variances = demap.moments(*_inputs(symbols, error, order))
    mean = parts.view(np.complex64).reshape(symbols.shape)
    variance = (variances[:, ::2] + variances[:, 1::2]).reshape(symbols.shape)
    if not precise:
        return mean, variance
    nearest = decide(symbols, order)
    return nearest + (mean - nearest.astype(np.complex64)), variance.astype(float)


def llrs(symbols: Array, error: Array, order: int) -> Array:
    """Return ln P(0)/P(1) [block, user, bit], which is exact but for the limit."""
    found = demap.bit_ratios(*_inputs(symbols, error, order), _labels(order))
    return np.asarray(found.clip(-LLR_LIMIT, LLR_LIMIT).reshape(*symbols.shape[:2], -1))


def bit_signs(data: Array, order: int) -> Array:
    """Return 1 for each bit that is 0, and −1 for the others [block, user, bit]."""
    step, top = grid(order)
    index = (_parts(data) * np.float32(1 / step) + np.float32(top / 2 + 0.5)).astype(np.uint8)
    shifts = np.arange(order.bit_length() // 2, dtype=np.uint8)[::-1, None]
    bits = (index ^ index >> 1)[:, None] >> shifts & 1
    return np.asarray(1 - 2 * bits.view(np.int8).reshape(*data.shape[:2], -1))


def beliefs_from_bits(ratios: Array, order: int) -> tuple[Array, Array]:
    """Return the mean and the variance of each x, from the `ratios` of independent bits."""
    labels, shape = _labels(order), ratios.shape[:2]
    lean = np.tanh(ratios.reshape(*shape, labels.shape[1], -1) / 2)
    mean = square = np.zeros_like(lean[:, :, 0])
    for value, label in zip(levels(order).tolist(), labels, strict=True):
        chance = np.prod((1 + lean * (1 - 2 * label[:, None]).astype(lean.dtype)) / 2, axis=2)
        mean, square = mean + chance * value, square + chance * value**2
    variance = np.maximum(square - mean**2, 0)
    return mean.view(np.complex64), variance[..., ::2] + variance[..., 1::2]
