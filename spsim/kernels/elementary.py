"""Computes exp and ln in single precision by series, as a library call stops vectorisation."""

import numpy as np

from spsim.kernels.jit import inlined
from spsim.kernels.simd import bits_float, float_bits, fma

_ROUNDING = np.float32(1.5 * 2**23)  # adding it rounds to a whole number, in the lowest bits


@inlined
def exp(x: np.float32) -> np.float32:
    """Return eˣ for x ≤ 0, but at least e⁻⁶⁰, which is clear of the slow subnormal numbers."""
    x = x if x > np.float32(-60) else np.float32(-60)
    shifted = fma(x, 1.4426950408889634, _ROUNDING)
    r = fma(shifted - _ROUNDING, -0.6931471805599453, x)
    series = fma(fma(fma(fma(r, 1 / 720, 1 / 120), r, 1 / 24), r, 1 / 6), r, 1 / 2)
    scaled = float_bits(fma(fma(series, r, 1), r, 1)) + (float_bits(shifted) << 23)
    return np.float32(bits_float(np.int32(scaled)))


@inlined
def log(x: np.float32) -> np.float32:
    """Return ln x. With x = 2ᵉ·m and m in [√½, √2), ln m = 2·artanh((m − 1)/(m + 1))."""
    shifted = np.int32(float_bits(x) - 0x3F3504F3)
    m = bits_float(np.int32((shifted & 0x7FFFFF) + 0x3F3504F3))
    s = (m - np.float32(1)) / (m + np.float32(1))
    t = s * s
    series = fma(fma(fma(fma(t, 2 / 9, 2 / 7), t, 2 / 5), t, 2 / 3), t, 2)
    return np.float32(fma(np.float32(np.int32(shifted >> 23)), 0.6931471805599453, s * series))
