"""Decodes by the layered sum-product algorithm, with eight codewords side by side in lanes.

A codeword leaves as soon as it meets all checks, and the next one takes its lane. Beliefs are
ln P(0)/P(1), laid out as [column, Z·lanes], so that a cyclic shift is two contiguous runs.
"""

from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.elementary import exp, log
from spsim.kernels.jit import compiled, inner
from spsim.model.coding.code import Code

_LANES = 8
_ONE, _ALMOST_ONE, _CERTAIN = np.float32(1), np.float32(1 - 2**-23), np.float32(1e4)


class Decoded(NamedTuple):
    """This holds the decoder's final LLRs, and whether each codeword meets all checks."""

    beliefs: Array  # in each bit of the word [codeword, bit]
    solved: Array  # whether it meets all checks [codeword]


class _Work(NamedTuple):
    beliefs: Array  # [column, Z·lanes]
    answers: Array  # what each check last told each of its bits [entry, Z·lanes]
    asked: Array  # q: a row's beliefs without its own answers [entry of the row, Z·lanes]
    leans: Array  # tanh(q/2)
    before: Array  # the product of the leans before each


def decode(code: Code, llrs: Array, iterations: int) -> Decoded:
    """Decode the sent bits' LLRs [codeword, n], in up to `iterations` passes over the checks."""
    width, degree = code.lifting * _LANES, int(np.diff(code.starts).max())
    heights = code.length // code.lifting, len(code.columns), degree, degree, degree + 1
    work = _Work._make(np.zeros((height, width), np.float32) for height in heights)
    found = Decoded(np.empty((len(llrs), code.length), np.float32), np.zeros(len(llrs), bool))
    _decode(code, np.ascontiguousarray(llrs, np.float32), iterations, work, found)
    return found


@inner
def _copy(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inner
def _rotate(source: Array, shift: int, target: Array) -> None:
    split = len(target) - shift
    _copy(source[shift:], target[:split])
    _copy(source[:shift], target[split:])


@inner
def _update_row(code: Code, row: int, work: _Work) -> None:
    """Send each bit of a row's checks 2·artanh Π tanh(q/2), over the check's other bits."""
    first, count = code.starts[row], code.starts[row + 1] - code.starts[row]
    width = work.beliefs.shape[1]
    work.before[0, :] = 1
    for i in range(count):
        q, lean, answer = work.asked[i], work.leans[i], work.answers[first + i]
        _rotate(work.beliefs[code.columns[first + i]], code.shifts[first + i] * _LANES, q)
        for t in range(width):
            q[t] -= answer[t]
        for t in range(width):
            odds = exp(-abs(q[t]))
            size = (_ONE - odds) / (_ONE + odds)
            lean[t] = -size if q[t] < 0 else size
        before, further = work.before[i], work.before[i + 1]
        for t in range(width):
            further[t] = before[t] * lean[t]
    after = work.before[count]
    after[:] = _ALMOST_ONE
    for i in range(count - 1, -1, -1):
        q, lean, answer, before = (
            work.asked[i],
            work.leans[i],
            work.answers[first + i],
            work.before[i],
        )
        for t in range(width):
            others = before[t] * after[t]
            answer[t] = log((_ONE + others) / (_ONE - others))
        for t in range(width):
            after[t] *= lean[t]
            q[t] += answer[t]
        _rotate(q, width - code.shifts[first + i] * _LANES, work.beliefs[code.columns[first + i]])


@inner
def _find_unmet(code: Code, work: _Work, unmet: Array) -> None:
    """Mark the lanes that fail a check. The product of a check's signs must be 1."""
    signs, product, least = work.asked[0], work.asked[1], work.leans[0]
    least[:] = 1
    for row in range(len(code.starts) - 1):
        product[:] = 1
        for entry in range(code.starts[row], code.starts[row + 1]):
            _rotate(work.beliefs[code.columns[entry]], code.shifts[entry] * _LANES, signs)
            for t in range(len(signs)):
                product[t] = -product[t] if signs[t] < 0 else product[t]
        for t in range(len(signs)):
            least[t] = product[t] if product[t] < 0 else least[t]
    unmet[:] = False
    for t in range(len(least)):
        unmet[t % _LANES] |= least[t] < 0


@compiled
def _decode(code: Code, llrs: Array, iterations: int, work: _Work, found: Decoded) -> None:
    beliefs, answers = work.beliefs.reshape(-1, _LANES), work.answers.reshape(-1, _LANES)
    held, left, unmet = np.full(_LANES, -1), np.zeros(_LANES, np.int64), np.zeros(_LANES, np.bool_)
    taken = 0
    while taken < len(llrs) or held.max() >= 0:
        for lane in range(_LANES):
            if held[lane] < 0 and taken < len(llrs):
                beliefs[:, lane], answers[:, lane] = 0, 0
                beliefs[code.k : code.first_parity * code.lifting, lane] = _CERTAIN
                for bit, place in enumerate(code.places):
                    beliefs[place, lane] += llrs[taken, bit]
                held[lane], left[lane], taken = taken, iterations, taken + 1
        for row in range(len(code.starts) - 1):
            _update_row(code, row, work)
        _find_unmet(code, work, unmet)
        for lane in range(_LANES):
            left[lane] -= 1
            if held[lane] >= 0 and not (unmet[lane] and left[lane]):
                for bit in range(len(beliefs)):
                    found.beliefs[held[lane], bit] = beliefs[bit, lane]
                found.solved[held[lane]], held[lane] = not unmet[lane], -1
