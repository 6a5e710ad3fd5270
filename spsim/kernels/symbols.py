"""Makes hard decisions on rows of square-QAM symbols, and the sums by which they are scored."""

from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import inlined, inner
from spsim.kernels.simd import (
    gray_distance,
    lanes,
    load,
    load_some,
    minus,
    plus,
    store,
    store_some,
    times,
    total,
    turned,
    whole_between,
    zero,
)


class Levels(NamedTuple):
    """This describes one axis of a QAM: level i is (i − top/2)·step, for i from 0 to `top`."""

    step: float
    top: float


@inlined
def _nearest(vector: object, levels: Levels) -> object:
    return whole_between(plus(times(vector, 1 / levels.step), levels.top / 2), levels.top)


@inlined
def decide(soft: Array, levels: Levels, hard: Array, count: int) -> None:
    """Put the nearest points in the padded row `hard`, and leave in `soft` how they changed."""
    for t in range(0, count, lanes(soft)):
        decided = times(minus(_nearest(load(soft, t), levels), levels.top / 2), levels.step)
        store(soft, t, minus(decided, load(hard, t)))
        store(hard, t, decided)


class SymbolSums(NamedTuple):
    """These are sums over one row of outputs x̃ and sent symbols x, with d = x̃ − x."""

    data: float  # Σ |x|²
    error: float  # Σ |d|²
    cross_real: float  # Σ d·x*
    cross_imaginary: float
    rest: float  # Σ |x̃ − gain·x|²
    wrong_bits: float


@inner
def compare(output: Array, sent: Array, gain: float, levels: Levels) -> SymbolSums:
    """Return the sums that score a row of outputs x̃ against the symbols x that were sent."""
    data = error = real = imaginary = rest = wrong = zero(output)
    for t in range(0, output.size, lanes(output)):
        found, x = load_some(output, t, output.size - t), load_some(sent, t, output.size - t)
        d = minus(found, x)
        left = minus(d, times(x, gain - 1))
        data, error = plus(data, times(x, x)), plus(error, times(d, d))
        real, imaginary = plus(real, times(d, x)), plus(imaginary, times(d, turned(x)))
        rest = plus(rest, times(left, left))
        wrong = plus(wrong, gray_distance(_nearest(x, levels), _nearest(found, levels)))
    f = np.float64
    return SymbolSums(
        f(total(data)),
        f(total(error)),
        f(total(real)),
        f(total(imaginary)),
        f(total(rest)),
        f(total(wrong)),
    )


@inner
def column_errors(estimates: Array, scales: Array, truth: Array, first: int, out: Array) -> None:
    """Write ‖h‖² to out[0, k] and ‖scale·ĥ_k − h‖² to out[1, k], for each estimate ĥ_k.

    h is column `first` + k of `truth`, whose missing rows are zero. Each result holds the real
    parts' squares in its real part, and the imaginary parts' in its imaginary part. `scales` holds
    each real factor in both parts.
    """
    rows, columns = estimates.shape
    for k in range(0, columns, lanes(out)):
        left, scale = columns - k, load_some(scales, k, columns - k)
        norm = missed = zero(out)
        for i in range(rows):
            h = zero(out)
            if i < len(truth):
                h = load_some(truth, i * truth.shape[1] + first + k, left)
            error = minus(times(load_some(estimates, i * columns + k, left), scale), h)
            norm, missed = plus(norm, times(h, h)), plus(missed, times(error, error))
        store_some(out, k, left, norm)
        store_some(out, columns + k, left, missed)
