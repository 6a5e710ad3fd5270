"""Defines a sweep's grid, with its axes and the numbering of its points."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from spsim.files.kinds import Value

Coordinates = Mapping[str, Value]


def is_numeric(values: Iterable[Value]) -> bool:
    """Tell whether all the values are numbers. True and False don't count as numbers."""
    return all(type(value) in (int, float) for value in values)


class Grid(dict[str, tuple[Value, ...]]):
    """A grid maps each axis to its values. Axes are crossed, but `paired` ones move together.

    A *dimension* is an axis alone, or a group of paired ones. The last dimension moves fastest.
    """

    def __init__(
        self, axes: Mapping[str, Sequence[Value]], paired: Iterable[Sequence[str]] = ()
    ) -> None:
        super().__init__({name: tuple(values) for name, values in axes.items()})
        self.paired = [tuple(group) for group in paired]
        self.dimensions = list(dict.fromkeys(map(self.dimension, self)))

    def dimension(self, axis: str) -> tuple[str, ...]:
        """Return an axis together with those that are paired with it."""
        return next((group for group in self.paired if axis in group), (axis,))

    def steps(self, dimension: Sequence[str]) -> list[tuple[Value, ...]]:
        """Return the values that these axes take together, with a tuple for each step."""
        return list(zip(*(self[axis] for axis in dimension), strict=True))

    def is_scale(self, axis: str) -> bool:
        """Tell whether an axis's values are numbers that tell its steps apart."""
        return is_numeric(self[axis]) and len(set(self[axis])) == len(self[axis])

    @property
    def swept(self) -> list[str]:
        """Return the first axis of each dimension that has more than one step."""
        return [names[0] for names in self.dimensions if len(self[names[0]]) > 1]

    @property
    def named(self) -> list[str]:
        """Return those of the swept axes whose values are not all numbers, and so have no order."""
        return [axis for axis in self.swept if not is_numeric(self[axis])]

    def without(self, axis: str | None) -> "Grid":
        """Return the grid of the other dimensions."""
        gone = self.dimension(axis) if axis else ()
        axes = {name: values for name, values in self.items() if name not in gone}
        return Grid(axes, [names for names in self.paired if names != gone])

    @property
    def curve_axis(self) -> str | None:
        """Return the axis that curves follow: the first, or past names the first with numbers."""
        first = next(iter(self), None)
        if first not in self.named:
            return first
        return next((axis for axis in self.swept if axis not in self.named), None)

    @property
    def size(self) -> int:
        """Return the number of points."""
        return math.prod(len(self[each[0]]) for each in self.dimensions)

    def points(self) -> list[dict[str, Value]]:
        """Return every combination of the dimensions, in order."""
        dimensions = self.dimensions
        names = [axis for each in dimensions for axis in each]
        combinations = itertools.product(*map(self.steps, dimensions))
        return [dict(zip(names, sum(each, ()), strict=True)) for each in combinations]

    def index(self, at: Coordinates) -> int | None:
        """Return a point's index, or None if the grid has no such point."""
        index = 0
        for dimension in self.dimensions:
            steps, step = self.steps(dimension), tuple(at[axis] for axis in dimension)
            if step not in steps:
                return None
            index = index * len(steps) + steps.index(step)
        return index
