"""Demaps square QAM softly in single precision, one axis at a time.

`seen` [row, 2·symbol] holds real and imaginary parts in turn, each a level plus noise. A level v
has the weight exp(−precision·(seen − v)²), here relative to that of the nearest level.
"""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.elementary import exp, log
from spsim.kernels.jit import compiled, inlined, inner

_TWO = np.float32(2)


@inner
def _nearest(seen: Array, values: Array, out: Array) -> None:
    out[:] = values[0]
    for i in range(1, len(values)):
        value, edge = values[i], (values[i] + values[i - 1]) / _TWO
        for t in range(len(seen)):
            out[t] = value if seen[t] > edge else out[t]


@inner
def _spread(precision: Array, out: Array) -> None:
    """Copy a row's one precision, or that of each symbol, to the parts that it belongs to."""
    if len(precision) == 1:
        out[:] = precision[0]
    else:
        for t in range(len(precision)):
            out[2 * t] = out[2 * t + 1] = precision[t]


@inlined
def _weight(
    seen: np.float32, nearest: np.float32, value: np.float32, precision: np.float32
) -> np.float32:
    return exp(-abs((value - nearest) * (_TWO * seen - value - nearest)) * precision)


@compiled
def moments(seen: Array, precision: Array, values: Array) -> tuple[Array, Array]:
    """Return the posterior mean and variance of each level that was sent [row, 2·symbol]."""
    means, variances = np.zeros_like(seen), np.zeros_like(seen)
    nearest, total = np.empty_like(seen[0]), np.empty_like(seen[0])
    sharpness = np.empty_like(seen[0])
    for i in range(len(seen)):
        y, first, second = seen[i], means[i], variances[i]
        _spread(precision[i], sharpness)
        _nearest(y, values, nearest)
        total[:] = 0
        for value in values:
            for t in range(len(y)):
                weight, step = _weight(y[t], nearest[t], value, sharpness[t]), value - nearest[t]
                total[t] += weight
                first[t] += weight * step
                second[t] += weight * step * step
        for t in range(len(y)):
            shift = first[t] / total[t]
            shift = shift if abs(shift) > np.float32(1e-15) else np.float32(0)
            first[t], second[t] = nearest[t] + shift, abs(second[t] / total[t] - shift * shift)
    return means, variances


@compiled
def bit_ratios(seen: Array, precision: Array, values: Array, labels: Array) -> Array:
    """Return the LLRs ln P(0)/P(1) [row, bit, 2·symbol], for the bits `labels` [level, bit]."""
    bits, length = labels.shape[1], seen.shape[1]
    out, sums = (
        np.empty((len(seen), bits, length), np.float32),
        np.empty((2 * bits, length), np.float32),
    )
    nearest, weights = np.empty_like(seen[0]), np.empty_like(seen[0])
    sharpness = np.empty_like(seen[0])
    for i in range(len(seen)):
        y = seen[i]
        _spread(precision[i], sharpness)
        _nearest(y, values, nearest)
        sums[:] = 0
        for level, value in enumerate(values):
            for t in range(length):
                weights[t] = _weight(y[t], nearest[t], value, sharpness[t])
            for bit in range(bits):
                total = sums[2 * bit + labels[level, bit]]
                for t in range(length):
                    total[t] += weights[t]
        for bit in range(bits):
            zero, one, ratios = sums[2 * bit], sums[2 * bit + 1], out[i, bit]
            for t in range(length):
                ratios[t] = log(zero[t] / one[t])
    return out
