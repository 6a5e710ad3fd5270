"""Finds out which codes can be decoded at all.

Rate matching leaves some bits unsent, and the decoder has to recover them from the checks. Above
a rate of about 0.9, the unsent bits of some short codes hold a stopping set: every check that
touches the set touches it twice. Belief propagation then fails even without noise.
"""

from functools import lru_cache

import numpy as np

from spsim.model.coding.code import code_of, is_allowed


@lru_cache(maxsize=4096)
def noiseless_iterations(k: int, n: int) -> int | None:
    """Return how many decoder iterations recover a noiseless message, or None if none do.

    This is the peeling decoder, in the order of the layered one: a check with one unknown bit
    gives that bit.
    """
    code = code_of(k, n, bits_per_symbol=1)  # the interleaver doesn't change which bits are sent
    z = code.lifting
    unknown = np.ones(code.length, bool)
    unknown[code.places] = unknown[k : code.first_parity * z] = False
    bits = code.columns[:, None] * z + (np.arange(z) + code.shifts[:, None]) % z  # [entry, check]
    rows, iterations = np.split(bits, code.starts[1:-1]), 0
    while unknown[:k].any():
        before = np.count_nonzero(unknown)
        for row in rows:
            unknown[row[:, unknown[row].sum(axis=0) == 1]] = False
        if np.count_nonzero(unknown) == before:
            return None
        iterations += 1
    return iterations


def decodes(k: int, n: int, iterations: int) -> bool:
    """Return whether so many decoder iterations recover a noiseless message."""
    needed = noiseless_iterations(k, n)
    return needed is not None and needed <= iterations


def nearest_decodable(k: int, n: int, iterations: int) -> int | None:
    """Return the allowed payload nearest to k that decodes, the smaller of two that tie."""
    others = (k + sign * distance for distance in range(1, n) for sign in (-1, 1))
    return next((j for j in others if is_allowed(j, n) and decodes(j, n, iterations)), None)
