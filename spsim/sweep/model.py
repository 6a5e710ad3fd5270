"""A validated sweep."""

from dataclasses import dataclass
from typing import Any

from spsim.arrays import Array
from spsim.network.table import GainTable
from spsim.plugins.catalogue import Catalogue, load_catalogue
from spsim.plugins.source import Source
from spsim.reading.kinds import Value, show
from spsim.settings import Settings
from spsim.sweep.grid import Grid


@dataclass(frozen=True)
class Method:
    """One entry of `methods`."""

    label: str
    name: str
    values: dict[str, Value]


@dataclass(frozen=True)
class Until:
    """A point ends once every method's half-width is at most `relative`·|value|, or `absolute`."""

    metric: str
    relative: float = 0.0
    absolute: float = 0.0


@dataclass(frozen=True)
class Point:
    """One combination of the grid's values."""

    index: int
    coordinates: dict[str, Value]
    methods: tuple[Settings, ...]
    drops: int
    blocks: int
    table: Array | None

    @property
    def units(self) -> int:
        """The number of independent samples: drops, or blocks where there is one drop."""
        return self.drops if self.drops > 1 else self.blocks

    def __str__(self) -> str:
        return assignments(self.coordinates) or "the only point"


def assignments(values: dict[str, Any], separator: str = ", ") -> str:
    return separator.join(f"{name}={show(value)}" for name, value in values.items())


@dataclass
class Sweep:
    name: str
    seed: int
    system: dict[str, Value]
    grid: Grid
    methods: list[Method]
    samples: dict[str, int]
    until: Until | None
    baseline: str | None
    dashboard: dict[str, Any] | None
    plugins: tuple[Source, ...]
    tables: dict[str, GainTable]  # by the path as typed
    points: list[Point]
    notes: list[str]  # what the user should be told before it runs

    @property
    def catalogue(self) -> Catalogue:
        return load_catalogue(self.plugins)
