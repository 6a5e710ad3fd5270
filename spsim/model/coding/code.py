"""Builds the code for k message bits and n sent bits: base graph, lifting and rate matching."""

import math
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.settings import Settings

LOWEST_RATE, HIGHEST_RATE = 30 / 1024, 0.95  # those of the standard's MCS tables
SHORTEST, LONGEST, _LONGEST_OF_GRAPH_2 = 12, 8448, 3840
_SETS = {
    a << j: i for i, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15)) for j in range(8) if a << j <= 384
}


class Code(NamedTuple):
    """This is a lifted LDPC code, with the base graph's entries listed row by row.

    Check z of a row adds up bit (z + shift) mod Z of each of the row's columns. A *word* is all
    columns of Z bits: the message, filler zeros, and the parity bits in use.
    """

    k: int
    graph: int
    lifting: int  # Z
    first_parity: int  # the column after the fillers
    starts: Array  # each row's first entry, and the end of the last [row + 1]
    columns: Array  # [entry]
    shifts: Array  # [entry]
    places: Array  # of each sent bit in the word [n]

    @property
    def length(self) -> int:
        """Return the number of bits in a word, before rate matching."""
        return (self.first_parity + len(self.starts) - 1) * self.lifting


def payload(s: Settings, symbols: int) -> int:
    """Return k for a codeword of so many data symbols, or 0 without a code.

    A `code_rate` that the standard has is never rounded to a k outside the standard's rates.
    """
    if s.payload_bits or not s.code_rate:
        return s.payload_bits or 0
    n = symbols * s.bits_per_symbol
    k = round(s.code_rate * n)
    if round(LOWEST_RATE, 3) <= s.code_rate <= HIGHEST_RATE:
        return min(max(k, math.ceil(LOWEST_RATE * n)), math.floor(HIGHEST_RATE * n))
    return k


def payloads(n: int) -> range:
    """Return the k for which one codeword can have n bits. Up to rate ¼, graph 2 limits k."""
    longest = LONGEST if n < 4 * (_LONGEST_OF_GRAPH_2 + 1) else _LONGEST_OF_GRAPH_2
    lowest = max(math.ceil(LOWEST_RATE * n), SHORTEST)
    return range(lowest, min(math.floor(HIGHEST_RATE * n), longest) + 1)


def is_allowed(k: int, n: int) -> bool:
    """Tell whether the standard has a single codeword of k message bits and n sent bits."""
    return k in payloads(n) or n / 4 < k <= LONGEST <= HIGHEST_RATE * n


@cache
def _entries(graph: int) -> Array:
    """Return a base graph's entries, each as its row, its column and its shift in each set."""
    table = np.loadtxt(Path(__file__).with_name("base-graphs.csv"), int, delimiter=",", skiprows=2)
    return np.asarray(table[table[:, 0] == graph, 1:])


@lru_cache(maxsize=64)
def code_of(k: int, n: int, bits_per_symbol: int) -> Code:
    """Return the code of k message bits and n sent bits, interleaved for this modulation."""
    graph = 2 if k <= 292 or (k <= 3824 and k <= 0.67 * n) or k <= n / 4 else 1
    filled = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    z = min(size for size in _SETS if filled * size >= k)
    first_parity, width = (22, 68) if graph == 1 else (10, 52)
    # The first two columns and the fillers are never sent. The rest is a circular buffer.
    buffer = np.r_[2 * z : k, first_parity * z : width * z]
    places = np.resize(buffer, n).reshape(bits_per_symbol, -1).T.ravel()
    rows = max(places.max() // z + 1 - first_parity, 4)
    row, column, *shifts = _entries(graph).T
    used = (row < rows) & ((column * z < k) | (column >= first_parity))
    starts = np.searchsorted(row[used], np.arange(rows + 1))
    return Code(k, graph, z, first_parity, starts, column[used], shifts[_SETS[z]][used] % z, places)
