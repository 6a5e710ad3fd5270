"""Expanding the grid into points, each with the settings of every candidate that can run there."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from spsim.network.cells import Layout
from spsim.network.drops import Tables
from spsim.network.table import GainTable
from spsim.reading.kinds import Value
from spsim.settings import DECLARED, DEFAULTS, SHARED, Settings
from spsim.sweep.checks import method_conflicts, network_conflicts
from spsim.sweep.metrics import Conflict, Wanted
from spsim.sweep.model import Candidate, Point, Sweep

_SKIP = ", or leave it out there with skip_impossible: true"


def expand(sweep: Sweep) -> Iterator[Conflict]:
    """Fill in `sweep.points`, note what is left out, and yield each kind of conflict once."""
    found: dict[tuple[str | None, str], list[tuple[Point, Conflict]]] = defaultdict(list)
    wanted = Wanted(sweep)
    for index, coordinates in enumerate(sweep.grid.points()):
        point = _point(sweep, index, coordinates)
        conflicts = list(_conflicts(sweep, point))
        sized = point.table is not None or point.system.placement != "table"
        if sized and Layout.of(point.system).exists:
            point = _with_methods(sweep, point, wanted, conflicts)
        sweep.points.append(point)
        for conflict in conflicts:
            method, keys, _ = conflict
            found[method.label if method else None, keys].append((point, conflict))
    for cases in found.values():
        point, (method, keys, message) = cases[0]
        at = f" (at {point})" if point.coordinates else ""
        if method and sweep.skip_impossible and any(p.methods for p in sweep.points):
            more = len({p.index for p, _ in cases}) - 1
            where = f"at {point}" + f" and {more} more point{'s' * (more > 1)}" * bool(more)
            sweep.notes.append(f"Left out {where}: {message}.")
        else:
            others = sweep.grid.size * len(sweep.candidates) > 1 and not sweep.skip_impossible
            yield method, keys, message + at + _SKIP * bool(method and others)


def _table(sweep: Sweep, given: dict[str, Value]) -> GainTable | None:
    return sweep.tables.get(str(given.get("gains"))) if given.get("placement") == "table" else None


def _point(sweep: Sweep, index: int, coordinates: dict[str, Value]) -> Point:
    """Without its methods."""
    given = sweep.system | coordinates
    shared: dict[str, Any] = {k: v for k, v in (DEFAULTS | given).items() if k in SHARED}
    table = _table(sweep, given)
    shared["gains"] = table.digest if table else ""
    if table:
        shared["cells"], shared["users"] = table.gains.shape[2:]
    if "antennas_per_user" in shared:
        shared["antennas"] = shared.pop("antennas_per_user") * shared["users"]
    shared.setdefault("coherence_symbols", 2 * shared["uplink_symbols"])
    system = Settings(**shared, per_user_drops=sweep.samples.get("per_user_drops"))
    random = system.placement == "uniform" or system.shadowing_db
    drops = sweep.samples.get("drops", len(table.gains) if table else 200 if random else 1)
    blocks = sweep.samples.get("blocks", 1000 if drops == 1 else 20)
    return Point(
        index,
        coordinates,
        system,
        (),
        {},
        drops,
        blocks,
        Tables(table.gains, table.angles) if table else None,
    )


def _with_methods(sweep: Sweep, point: Point, wanted: Wanted, conflicts: list[Conflict]) -> Point:
    """A candidate that can't run adds to `conflicts` instead."""
    places: dict[Settings, int] = {}
    runs = {}
    for number, candidate in enumerate(sweep.candidates):
        s = _settings(sweep, point, candidate)
        reasons = list(method_conflicts(s, sweep.catalogue))
        conflicts += ((candidate.method, keys, f"for {candidate}, {why}") for keys, why in reasons)
        if not reasons:
            runs[number] = places.setdefault(wanted.switched_on(s, point.blocks), len(places))
    return replace(point, methods=tuple(places), runs=runs)


def _settings(sweep: Sweep, point: Point, candidate: Candidate) -> Settings:
    """What a method ignores stays at its default, so that it can't make saved shards look stale."""
    method, catalogue = candidate.method, sweep.catalogue
    values = DEFAULTS | {"managed_cells": min(point.system.cells, 7)} | sweep.system
    values |= point.coordinates | method.values | candidate.chosen
    partition = str(values["partition"])
    reads = catalogue.reads(method.name, partition)
    own = catalogue.own_defaults(method.name, partition)
    options = tuple((name, values.get(name, own[name])) for name in reads if name in own)
    chosen: dict[str, Any] = {k: values[k] for k in reads if k in DECLARED and k in values}
    return replace(point.system, method=method.name, options=options, **chosen)


def _conflicts(sweep: Sweep, point: Point) -> Iterator[Conflict]:
    """Those that all methods share."""
    given = sweep.system | point.coordinates
    if "antennas" in given and "antennas_per_user" in given:
        yield None, "antennas antennas_per_user", "antennas_per_user is given too: keep one"
    if given.get("placement") == "table" and "gains" not in given:
        yield None, "placement", "a table needs its file: add gains: FILE"
    if point.table is not None:
        for key, size in zip(("cells", "users"), point.table.gains.shape[2:], strict=True):
            if given.get(key, size) != size:
                yield None, key, f"the gain table has {size}, not {given[key]}: remove this key"
        if 1 < len(point.table.gains) < point.drops:
            yield (
                None,
                "drops",
                f"the gain table has {len(point.table.gains)} drops: ask for no more",
            )
    elif given.get("placement") == "table":
        return
    for keys, message in network_conflicts(point.system):
        yield None, keys, message
