"""Defines a sweep as it is once it has been read and checked."""

import itertools
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from spsim.engine.plugins.catalogue import Catalogue, load_catalogue
from spsim.engine.plugins.source import Source
from spsim.files.kinds import Value, show
from spsim.model.network.channel_file import ChannelFile
from spsim.model.network.drops import Tables
from spsim.model.network.table import GainTable
from spsim.model.settings import Settings
from spsim.sweep.excerpt import Excerpt
from spsim.sweep.grid import Grid

Choices = dict[str, tuple[Value, ...]]


@dataclass(frozen=True)
class Method:
    """A method is one entry of `methods`, and gives one curve."""

    label: str
    name: str
    values: dict[str, Value]
    tuned: Choices  # its parameters with {best: …}


@dataclass(frozen=True)
class Candidate:
    """A candidate is one choice of values for a method's tuned parameters.

    A method that tunes nothing has one candidate.
    """

    curve: int  # the method's index
    method: Method
    chosen: dict[str, Value]

    def __str__(self) -> str:
        label = f"'{self.method.label}'"
        return f"{label} with {assignments(self.chosen)}" if self.chosen else label


@dataclass(frozen=True)
class Until:
    """A point ends once every method's half-width is at most `relative`·|value|, or `absolute`."""

    metric: str
    relative: float = 0.0
    absolute: float = 0.0


@dataclass(frozen=True)
class Point:
    """A point is one combination of the grid's values, with all that is simulated there."""

    index: int
    coordinates: dict[str, Value]
    system: Settings  # what all methods share
    methods: tuple[Settings, ...]  # what is simulated, each once
    runs: dict[int, int]  # each candidate's place among those, unless it is left out here
    drops: int
    blocks: int
    table: Tables | None

    @property
    def units(self) -> int:
        """Return the number of independent samples: drops, or blocks where there is one drop."""
        return self.drops if self.drops > 1 else self.blocks

    def __str__(self) -> str:
        return assignments(self.coordinates) or "the only point"


def assignments(values: dict[str, Any], separator: str = ", ") -> str:
    """Return a text such as 'antennas=100, snr_db=0'."""
    return separator.join(f"{name}={show(value)}" for name, value in values.items())


@dataclass
class Sweep:
    """This holds all that a sweep file says, with its data files, its plug-ins and its points."""

    name: str
    seed: int
    system: dict[str, Value]
    grid: Grid
    methods: list[Method]
    metrics: tuple[str, ...]  # those that lead
    samples: dict[str, int]
    until: Until | None
    skip_impossible: bool
    baseline: str | None
    plugins: tuple[Source, ...]
    tables: dict[str, GainTable]  # by the path as typed
    files: dict[str, ChannelFile]  # the same
    named: frozenset[str] = frozenset()  # the metrics that it mentions anywhere
    dashboard: dict[str, Any] | None = None
    points: list[Point] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what the user should be told before it runs
    excerpt: Excerpt | None = None  # if `points` holds only a part, for a dry run

    @cached_property
    def candidates(self) -> list[Candidate]:
        """Return the candidates of all methods, in the order of the methods."""
        return [
            Candidate(curve, method, dict(zip(method.tuned, values, strict=True)))
            for curve, method in enumerate(self.methods)
            for values in itertools.product(*method.tuned.values())
        ]

    def settings(self, point: Point, method: Method) -> list[Settings]:
        """Return the settings of each of a method's candidates that runs at this point."""
        return [
            point.methods[i] for c, i in point.runs.items() if self.candidates[c].method is method
        ]

    def places(self, point: Point) -> dict[int, list[int]]:
        """Return, by each method's index, the places of its candidates in `point.methods`."""
        found: dict[int, dict[int, None]] = {}
        for number, place in point.runs.items():
            found.setdefault(self.candidates[number].curve, {})[place] = None
        return {curve: list(places) for curve, places in found.items()}

    @cached_property
    def prunes(self) -> bool:
        """Return whether `prune` is on, and some method has candidates for it to stop."""
        return bool(self.samples.get("prune")) and len(self.candidates) > len(self.methods)

    @property
    def may_stop_early(self) -> bool:
        """Return whether `until` or `prune` can leave some of the samples uncomputed."""
        return self.prunes or self.until is not None

    @property
    def catalogue(self) -> Catalogue:
        return load_catalogue(self.plugins)

    @property
    def own_metrics(self) -> dict[str, tuple[str, int]]:
        """Return the title of each plug-in metric, and 1 if more is better, −1 if less is, or 0."""
        return {name: (each.title, each.better) for name, each in self.catalogue.metrics.items()}
