"""Encodes many messages side by side, with a systematic LDPC code."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled, inner
from spsim.model.coding.code import Code


def encode(code: Code, messages: Array) -> Array:
    """Return the bits that are sent [message, n], given the message bits [message, k]."""
    words = np.zeros((code.length, len(messages)), np.uint8)
    words[: code.k] = messages.T
    _add_parity(code, words.reshape(-1, code.lifting * len(messages)), len(messages))
    return np.asarray(words[code.places].T)


@inner
def _add_shifted(source: Array, shift: int, target: Array) -> None:
    split = len(target) - shift
    for part, bits in ((target[:split], source[shift:]), (target[split:], source[:shift])):
        for i in range(len(part)):
            part[i] ^= bits[i]


@compiled
def _add_parity(code: Code, words: Array, count: int) -> None:
    """Fill in the parity columns, given the message columns.

    The first four rows add up to one term in the first parity column, since their others cancel.
    Each further parity column is then the only unknown of some row, and is unshifted there.
    """
    z, first, total = code.lifting, code.first_parity, np.zeros_like(words[0])
    lone = 0
    for entry in range(code.starts[4]):
        if code.columns[entry] < first:
            _add_shifted(words[code.columns[entry]], code.shifts[entry] * count, total)
        elif code.columns[entry] == first:
            lone ^= code.shifts[entry]
    _add_shifted(total, (z - lone) % z * count, words[first])
    for row in range(len(code.starts) - 1):
        last = code.starts[row + 1] - 1
        for entry in range(code.starts[row], last if row != 3 else 0):
            _add_shifted(
                words[code.columns[entry]], code.shifts[entry] * count, words[code.columns[last]]
            )
