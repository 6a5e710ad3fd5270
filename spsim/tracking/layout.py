"""This module lays a launch's grid out over MLflow's runs, steps and views."""

from functools import cached_property

from spsim.files.kinds import Value
from spsim.results.store.launches import Launch
from spsim.sweep.baseline import baseline_step
from spsim.sweep.grid import Coordinates, is_numeric

_MOST_CURVES = 12  # in one chart
SHADES = 3  # of a method's colour; more could not be told apart


class RunLayout:
    """A layout gives a method one run for each *facet*, with a step for each value of `along`.

    A facet is one combination of the other axes. MLflow can't put names on an x axis, so an axis of
    names is among those, and each name has runs of its own. The names on the axis `compared` share
    their charts, and the facets that differ only in them are a *group*.

    Launches of releases 0.1.0 and 0.2.0 keep the layout with which they were logged: their curves
    follow the first axis, whatever it holds.
    """

    def __init__(self, launch: Launch) -> None:
        grid, record = launch.grid, launch.record
        self.grid, self.methods = grid, len(launch.labels)
        self.along = next(iter(grid if record.along is None else record.along), None)
        self.others = grid.without(self.along)
        self.facets = self.others.points()
        self.values: tuple[Value, ...] = grid[self.along] if self.along else ()
        on_axis = baseline_step(record.baseline, launch.labels, grid)
        named = [axis for axis in grid.named if axis in on_axis] or grid.named
        leads = named[:1] == grid.swept[:1] or self.methods == 1 or set(named) & set(on_axis)
        self.compared = named[0] if named and leads and record.along is not None else None
        curves = self.methods * len(grid[self.compared]) if self.compared else 0
        if self.along and self.methods > 1 and curves > _MOST_CURVES:
            self.compared = None
        self.groups = self.others.without(self.compared)

    @property
    def x_key(self) -> str | None:
        """Return the metric that holds x, which is a position if the axis has names."""
        return self.along if not self.along or is_numeric(self.values) else f"{self.along}_index"

    @property
    def shares_a_chart(self) -> bool:
        """Tell whether the curves of all groups are few enough to be told apart in one chart."""
        if self.compared:
            return self.groups.size == 1
        return len(self.facets) <= SHADES and len(self.facets) * self.methods <= _MOST_CURVES

    def place(self, at: Coordinates) -> tuple[int, int]:
        """Return a point's step along the curves, and the number of its facet."""
        axes = self.grid.dimension(self.along) if self.along else ()
        return self._steps[tuple(at[axis] for axis in axes)], self.others.index(at) or 0

    @cached_property
    def _steps(self) -> dict[tuple[Value, ...], int]:
        steps = self.grid.steps(self.grid.dimension(self.along)) if self.along else [()]
        return {step: number for number, step in enumerate(steps)}

    def group(self, facet: int) -> int:
        """Return the number of a facet's group."""
        return self.groups.index(self.facets[facet]) or 0

    def name_number(self, facet: int) -> int:
        """Return the place of a facet's name on the axis that is compared."""
        axes = self.grid.dimension(str(self.compared))
        return self.grid.steps(axes).index(tuple(self.facets[facet][axis] for axis in axes))
