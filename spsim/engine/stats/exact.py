"""Sums that are exact, and so the same in whatever order their terms are added.

Floating-point addition depends on order, which would tie a table to the sizes of its shards and
to their order of arrival. These sums are long integers, in limbs of 32 bits. A table has the limbs
that its terms reach, so no double overflows it or rounds to nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled

_BITS = 32


@dataclass(frozen=True)
class ExactSums:
    """This is a table of exact sums [group, column].

    Limb i counts units of 2^(32·(`lowest` + i)).
    """

    limbs: Array  # int64 [group, column, limb]; the last holds the sign and the carries
    lowest: int
    special: Array  # 0, or the infinities and NaNs that were added [column]

    @classmethod
    def of(cls, terms: Array, group: Array, groups: int) -> "ExactSums":
        """Add the rows of `terms` [term, column] up by `group` [term]."""
        terms = np.ascontiguousarray(terms, float)
        least, most = (math.frexp(size)[1] for size in _span(terms.ravel()))
        lowest = max(least - 53, -1074) // _BITS
        limbs = np.zeros((groups, terms.shape[1], most // _BITS - lowest + 1), np.int64)
        special = np.zeros(terms.shape[1])
        _split(terms, group, lowest, limbs, special)
        return cls(_carried(limbs), lowest, special)

    def __add__(self, other: "ExactSums") -> "ExactSums":
        lowest = min(self.lowest, other.lowest)
        size = max(each.lowest + each.limbs.shape[2] for each in (self, other)) - lowest
        limbs = np.zeros((*self.limbs.shape[:2], size), np.int64)
        for each in (self, other):
            limbs[..., each.lowest - lowest :][..., : each.limbs.shape[2]] += each.limbs
        with np.errstate(invalid="ignore"):
            return ExactSums(_carried(limbs), lowest, self.special + other.special)

    def total(self) -> Array:
        """Return the sum over all groups [column]."""
        return self._floats(self.limbs.sum(axis=0))

    def of_halves(self) -> Array:
        """Return the sums over the even and over the odd groups [half, column]."""
        return self._floats(self.limbs.reshape(-1, 2, *self.limbs.shape[1:]).sum(axis=0))

    def all_but_each(self) -> Array:
        """Return the sum over all groups but one, for each group left out [group, column]."""
        return self._floats(self.limbs.sum(axis=0) - self.limbs)

    def _floats(self, limbs: Array) -> Array:
        negative = _carried(limbs)[..., -1:] < 0
        size = _carried(np.where(negative, -limbs, limbs)).astype(float)
        places = range(size.shape[-1])
        value = sum(np.ldexp(size[..., i], _BITS * (self.lowest + i)) for i in places)
        return np.asarray(np.where(negative[..., 0], -value, value) + self.special)


def _carried(limbs: Array) -> Array:
    """Bring every limb but the last into [0, 2³²), in place."""
    for i in range(limbs.shape[-1] - 1):
        limbs[..., i + 1] += limbs[..., i] >> _BITS
        limbs[..., i] &= (1 << _BITS) - 1
    return limbs


@compiled
def _span(terms: Array) -> tuple[float, float]:
    """Return the least and the greatest size among 1 and the finite terms that are not 0."""
    least = most = 1.0
    for term in terms:
        if 0 < abs(term) < np.inf:
            least, most = min(least, abs(term)), max(most, abs(term))
    return least, most


@compiled
def _split(terms: Array, group: Array, lowest: int, limbs: Array, special: Array) -> None:
    words = terms.view(np.int64)
    for row in range(terms.shape[0]):
        for column in range(terms.shape[1]):
            word = words[row, column]
            exponent, whole = (word >> 52) & 0x7FF, word & ((1 << 52) - 1)
            if exponent == 0x7FF:
                special[column] += terms[row, column]
            elif exponent or whole:
                # The term is ±whole·2^place, in the table's lowest unit.
                whole |= (1 << 52) * (exponent > 0)
                limb, shift = divmod(max(exponent, 1) - 1075 - _BITS * lowest, _BITS)
                sign, part = -1 if word < 0 else 1, (whole << shift) & ((1 << _BITS) - 1)
                whole >>= _BITS - shift
                limbs[group[row], column, limb] += sign * part
                limbs[group[row], column, limb + 1] += sign * (whole & ((1 << _BITS) - 1))
                if whole >> _BITS:
                    limbs[group[row], column, limb + 2] += sign * (whole >> _BITS)
