"""This module queues the work between two checkpoints of a point, and cuts it into shards.

Each method of a shard gets a file of its own. A shard of many methods and few drops would make
many small files, so the methods are first split into bundles, and each bundle is cut by units.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from spsim.engine.stats.measured import DropProperties
from spsim.engine.stats.tally import Tally

USUAL_BUNDLE = 8  # methods
_LARGEST_BUNDLE = 16  # of methods that share an allocation
_FIRST_SHARD_BLOCKS, _SETUPS = 16, 5


class Budget(NamedTuple):
    """A budget says how large a point's next shard should be."""

    cost: Callable[[int], float]  # the rough seconds for a shard of so many methods
    few_units: float  # a bundle on fewer units than this would leave workers idle


@dataclass(eq=False)
class Series:
    """A series is the blocks of `drop` or, if that is None, a point's whole drops."""

    drop: int | None
    keys: list[str]  # by method; empty if nothing is saved
    costs: list[float]  # by method: the rough seconds for a unit
    setups: list[float]  # by method: the rough seconds that each shard repeats
    unpartitioned: set[int]  # the hybrids whose partition of `drop` is not known yet
    partitioning: set[int] = field(default_factory=set)  # those of them that are in flight
    known: dict[int, DropProperties | None] = field(default_factory=dict)  # of `drop`, by method


@dataclass(frozen=True, eq=False)
class Piece:
    """A piece of work is some methods on a range of a series' units."""

    series: Series
    units: range
    methods: tuple[int, ...]  # their places in `point.methods`
    alone: bool = False  # it may not be joined with others, since it is being tried again

    @property
    def cost(self) -> float:
        return sum(self.series.costs[i] for i in self.methods) * len(self.units)


def bundles(methods: Iterable[int], allocations: Sequence[object]) -> Iterator[tuple[int, ...]]:
    """Split methods into bundles of about eight, and keep those with one allocation together.

    Such methods share their received signal and their estimates, so only a very large group of
    them is divided.
    """
    groups: dict[object, list[int]] = {}
    for i in methods:
        groups.setdefault(allocations[i], []).append(i)
    bundle: list[int] = []
    for group in groups.values():
        for start in range(0, len(group), _LARGEST_BUNDLE):
            part = group[start : start + _LARGEST_BUNDLE]
            if bundle and len(bundle) + len(part) > USUAL_BUNDLE:
                yield tuple(bundle)
                bundle = []
            bundle += part
    if bundle:
        yield tuple(bundle)


class Round:
    """A round holds the work between two checkpoints, and the tallies that have come back.

    `allocations` holds a key for each method, which is equal for those that share an allocation.
    """

    def __init__(self, units: range, allocations: Sequence[object]) -> None:
        self.units, self._allocations = units, allocations
        self.admitted: set[int] = set()  # the methods whose work has been queued or loaded
        self.tallies: dict[int, dict[int | None, Tally]] = {}  # by method, and the series' drop
        self.has_failure = False
        self._pending: deque[Piece] = deque()
        self._blocked: list[Piece] = []  # until their drop's partitions are known
        self._in_flight: set[Piece] = set()

    def is_complete(self, needed: set[int]) -> bool:
        """Return whether these methods have all their tallies."""
        if self._pending or self._blocked:
            return False
        return all(needed.isdisjoint(piece.methods) for piece in self._in_flight)

    def queue(self, piece: Piece, *, first: bool = False) -> None:
        """Add a piece at the end of the queue, or at its start."""
        if piece.methods and piece.units:
            self._pending.insert(0 if first else len(self._pending), piece)

    def queue_bundles(self, series: Series, units: range, methods: Iterable[int]) -> None:
        """Add the work of these methods at the end of the queue."""
        for bundle in bundles(methods, self._allocations):
            self.queue(Piece(series, units, bundle))

    def keep_only(self, needed: Collection[int]) -> None:
        """Take all other methods out of the queue, and bundle the remaining ones anew."""
        self.unblock()
        pieces, self._pending = self._pending, deque()
        joined: dict[tuple[Series, range], list[int]] = {}
        for piece in pieces:
            methods = tuple(i for i in piece.methods if i in needed)
            if piece.alone:
                self.queue(replace(piece, methods=methods))
            else:
                joined.setdefault((piece.series, piece.units), []).extend(methods)
        for (series, units), every in joined.items():
            self.queue_bundles(series, units, every)
        self.tallies = {i: each for i, each in self.tallies.items() if i in needed}

    def unblock(self) -> None:
        """Queue again the pieces that were waiting for partitions."""
        self._pending.extendleft(reversed(self._blocked))
        self._blocked.clear()

    def take(self, budget: Budget) -> Piece | None:
        """Return the piece for the next shard, or None if none is ready."""
        while self._pending:
            piece = self._pending.popleft()
            if not piece.series.partitioning.isdisjoint(piece.methods):
                self._blocked.append(piece)
                continue
            if len(piece.units) < budget.few_units:
                piece = self._narrowed(piece, budget.cost(1))
            size = _shard_units(piece, budget.cost(len(piece.methods)))
            if unknown := piece.series.unpartitioned.intersection(piece.methods):
                # A drop's partitions are found by one short shard, and handed to all the others.
                piece.series.partitioning |= unknown
                size = min(size, _FIRST_SHARD_BLOCKS)
            if size < len(piece.units):
                self._pending.appendleft(replace(piece, units=piece.units[size:]))
                piece = replace(piece, units=piece.units[:size])
            else:
                piece = self._filled(piece, budget)
            self._in_flight.add(piece)
            return piece
        return None

    def _narrowed(self, piece: Piece, cost: float) -> Piece:
        """Put allocations back in the queue, until one unit of the rest fits into this cost."""
        total = 0.0
        for count, i in enumerate(piece.methods):
            total += piece.series.costs[i]
            is_new = count and self._allocations[i] != self._allocations[piece.methods[count - 1]]
            if is_new and total > cost:
                self._pending.appendleft(replace(piece, methods=piece.methods[count:]))
                return replace(piece, methods=piece.methods[:count])
        return piece

    def _filled(self, piece: Piece, budget: Budget) -> Piece:
        """Add the next bundles on the same units while they fit, since they share the channels."""
        methods, cost = [*piece.methods], piece.cost
        while self._pending and not piece.alone:
            other = self._pending[0]
            if other.alone or (other.series, other.units) != (piece.series, piece.units):
                break
            if not piece.series.unpartitioned.isdisjoint(other.methods):
                break
            if (cost := cost + other.cost) > budget.cost(len(methods) + len(other.methods)):
                break
            methods += self._pending.popleft().methods
        return replace(piece, methods=tuple(methods))

    def close(self, piece: Piece) -> None:
        """Note that a piece is no longer in flight."""
        self._in_flight.remove(piece)
        piece.series.partitioning.difference_update(piece.methods)

    def merge(self, series: Series, method: int, tally: Tally) -> None:
        """Add a tally of one method, whether it was computed or loaded."""
        own = self.tallies.setdefault(method, {})
        own[series.drop] = own[series.drop] + tally if series.drop in own else tally
        if series.drop is not None:
            series.known.setdefault(method, tally.drop_properties)
            series.unpartitioned.discard(method)


def _shard_units(piece: Piece, cost: float) -> int:
    """Return how many of a piece's units make a shard of about this many rough seconds."""
    if 1.25 * cost >= piece.cost:
        return len(piece.units)
    unit_cost = piece.cost / len(piece.units)
    setup = sum(piece.series.setups[i] for i in piece.methods)  # it must stay a small part
    return max(round(max(cost, _SETUPS * setup) / unit_cost), 1)
