"""This module picks a part of a very large sweep, which a dry run reads in place of all of it."""

import random
from collections.abc import Collection
from dataclasses import dataclass

_MOST_RESULTS = 4000  # each takes about 0.3 ms to check, and a point counts as one more
_FEWEST_POINTS = 8


@dataclass(frozen=True)
class Excerpt:
    """An excerpt names the points and the candidates that are read, by their indices."""

    points: Collection[int]
    candidates: Collection[int]
    share: float  # of the sweep's points × candidates

    @classmethod
    def of(cls, points: int, candidates: int) -> "Excerpt | None":
        """Return a fixed random choice, or None if a sweep of this size is quick to read."""
        if points * (candidates + 1) <= _MOST_RESULTS:
            return None
        few_points = min(max(_MOST_RESULTS // (candidates + 1), _FEWEST_POINTS), points)
        few_candidates = min(_MOST_RESULTS // few_points, candidates)
        choose = random.Random(0).sample
        return cls(
            frozenset(choose(range(points), few_points)),
            frozenset(choose(range(candidates), few_candidates)),
            few_points * few_candidates / (points * candidates),
        )
