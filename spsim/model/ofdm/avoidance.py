"""Spreads SP data so that it avoids the directions in which pilots are estimated.

A channel that changes smears a pilot π over the directions π·Ψ[:, k], for a few smooth functions
Ψ[:, k]. Let A [c, r] be an orthonormal basis of those that a user avoids, and let E pick r evenly
spaced data elements. With W = A + E, the block reflection

    U = I − W·(I + AᴴE)⁻¹·Wᴴ

is unitary, and turns E into −A. The user leaves the symbols at E empty and sends U·x, which has no
part along A. While r is far below C, each symbol stays mostly on its own element.
"""

from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array, adjoint


def empty_symbols(count: int, symbols: int) -> Array:
    """Return the places of the `count` data symbols that are left empty."""
    return (2 * np.arange(count) + 1) * symbols // (2 * max(count, 1))


@dataclass(frozen=True)
class Reflection:
    """Holds the U of some users."""

    users: slice
    avoided: Array  # A [c, r]
    mirror: Array  # W [c, r]
    core: Array  # (I + AᴴE)⁻¹ [r, r]

    @classmethod
    def of(cls, users: slice, directions: Array) -> "Reflection":
        """Return the reflection that avoids these directions [r, c]."""
        count, symbols = directions.shape
        q, r = np.linalg.qr(directions.T)
        avoided, empty = q * np.where(np.diagonal(r).real < 0, -1, 1), empty_symbols(count, symbols)
        mirror = avoided.copy()
        mirror[empty, np.arange(count)] += 1
        return cls(users, avoided, mirror, np.linalg.inv(np.eye(count) + adjoint(avoided[empty])))

    def applied(self, x: Array, inverse: bool) -> Array:
        """Return U·x or Uᴴ·x for each row x [block, user, c]."""
        core = self.core.conj() if inverse else self.core.T
        return np.asarray(x - x @ self.mirror.conj() @ core @ self.mirror.T)


def spread(reflections: list[Reflection], x: Array, first: int = 0, inverse: bool = False) -> Array:
    """Turn the symbols [block, user, c] of the users from `first` on to elements, or back."""
    if not reflections:
        return x
    out = x.copy()
    for each in reflections:
        if first <= each.users.start < first + x.shape[1]:
            users = slice(each.users.start - first, each.users.stop - first)
            out[:, users] = each.applied(x[:, users], inverse)
    return out
