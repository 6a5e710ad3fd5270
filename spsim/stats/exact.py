"""Sums that are the same to the last bit in whatever order their terms are added.

Floating-point addition depends on order, which would tie a table to the sizes of its shards and
to their order of arrival. These sums are fixed-point: integers in units of 2⁻¹⁴⁰, in five limbs.
"""

from dataclasses import dataclass

import numpy as np

from spsim.arrays import Array
from spsim.fast.jit import compiled

_BITS = 40
_WEIGHTS = 2.0 ** np.array([20, -20, -60, -100, -140])
_LARGEST = 2.0**52  # leaves room for 2³¹ terms in the top limb


@dataclass(frozen=True)
class ExactSums:
    """A table of sums [group, column]."""

    limbs: Array  # int64 [group, column, limb]
    special: Array  # 0, or the infinities and NaNs that were added [column]

    @classmethod
    def of(cls, terms: Array, group: Array, groups: int) -> "ExactSums":
        """Add the rows of `terms` [term, column] up by `group` [term]."""
        limbs = np.zeros((groups, terms.shape[1], _WEIGHTS.size), np.int64)
        special = np.zeros(terms.shape[1])
        _split(np.ascontiguousarray(terms, float), group, limbs, special)
        return cls(_carried(limbs), special)

    def __add__(self, other: "ExactSums") -> "ExactSums":
        return ExactSums(_carried(self.limbs + other.limbs), self.special + other.special)

    def total(self) -> Array:
        """The sum over all groups [column]."""
        return self._floats(self.limbs.sum(axis=0))

    def all_but_each(self) -> Array:
        """The sum over all groups but one, for each group [group, column]."""
        return self._floats(self.limbs.sum(axis=0) - self.limbs)

    def _floats(self, limbs: Array) -> Array:
        negative = _carried(limbs)[..., :1] < 0
        size = _carried(np.where(negative, -limbs, limbs))
        value = sum(size[..., i] * _WEIGHTS[i] for i in reversed(range(_WEIGHTS.size)))
        return np.asarray(np.where(negative[..., 0], -value, value) + self.special)


def _carried(limbs: Array) -> Array:
    """Bring every limb but the top one into [0, 2⁴⁰), in place."""
    for i in range(_WEIGHTS.size - 1, 0, -1):
        limbs[..., i - 1] += limbs[..., i] >> _BITS
        limbs[..., i] &= (1 << _BITS) - 1
    return limbs


@compiled
def _split(terms: Array, group: Array, limbs: Array, special: Array) -> None:
    for row in range(terms.shape[0]):
        for column in range(terms.shape[1]):
            rest = terms[row, column]
            if not abs(rest) < _LARGEST:
                special[column] += rest * np.inf
                continue
            rest /= _WEIGHTS[0]
            for i in range(_WEIGHTS.size):
                whole = np.trunc(rest)
                limbs[group[row], column, i] += np.int64(whole)
                rest = (rest - whole) * 2.0**_BITS
