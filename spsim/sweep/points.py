"""Expands the grid into points, each with the settings of every candidate that can run there."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from spsim.files.kinds import Value
from spsim.model.network.path_loss import draws_sight
from spsim.model.settings import ALTERNATIVES, DEFAULTS, SHARED, Settings
from spsim.sweep import physical
from spsim.sweep.data_files import file_conflicts, from_files
from spsim.sweep.metrics import Conflict, Wanted
from spsim.sweep.model import Candidate, Point, Sweep
from spsim.sweep.rules import rules_of
from spsim.sweep.rules.base import Given, Rules

_SKIP = ", or leave it out there with skip_impossible: true"


def expand(sweep: Sweep) -> Iterator[Conflict]:
    """Fill in `sweep.points`, note what is left out, and yield each kind of conflict once."""
    found: dict[tuple[str | None, str], list[tuple[Point, Conflict]]] = defaultdict(list)
    wanted = Wanted(sweep)
    for index, coordinates in enumerate(sweep.grid.points()):
        if sweep.excerpt and index not in sweep.excerpt.points:
            continue
        point = _point(sweep, index, coordinates)
        conflicts = list(_conflicts(sweep, point))
        sized = point.table is not None or point.system.placement != "table"
        if sized and rules_of(given_at(sweep, coordinates)).exists(point.system):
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
            where = f"at {point}"
            if more:
                where += " and 1 more point" if more == 1 else f" and {more} more points"
            sweep.notes.append(f"Left out {where}: {message}.")
        else:
            others = sweep.grid.size * len(sweep.candidates) > 1 and not sweep.skip_impossible
            yield method, keys, message + at + (_SKIP if method and others else "")


def given_at(sweep: Sweep, coordinates: dict[str, Value]) -> dict[str, Value]:
    """Return the built-in parameters that the user has set for a point."""
    return {k: v for k, v in (sweep.system | coordinates).items() if k in sweep.catalogue.declared}


def _point(sweep: Sweep, index: int, coordinates: dict[str, Value]) -> Point:
    """Return the point without its methods."""
    given = given_at(sweep, coordinates)
    sized = {"antennas": physical.antennas_of(given["array"])} if "array" in given else {}
    settled, table = from_files(sweep, given | sized)
    values = DEFAULTS | rules_of(given).defaults(given) | given | sized | settled
    shared: dict[str, Any] = {k: v for k, v in values.items() if k in SHARED}
    shared["power_control"] = values["power_control"]  # for methods that have none of their own
    if "antennas_per_user" in shared:
        count = shared.pop("antennas_per_user") * shared["users"]
        shared["antennas"] = sized.get("antennas", count)
    shared |= physical.derived(values, given)
    shared.setdefault("coherence_symbols", 2 * shared["uplink_symbols"])
    own = sweep.catalogue.defaults.get(shared["fading"], {})
    options = tuple((name, (own | sweep.system | coordinates)[name]) for name in own)
    system = Settings(**shared, options=options, per_user_drops=sweep.samples.get("per_user_drops"))
    random = system.placement == "uniform" or system.shadowing_db or draws_sight(system)
    drops = sweep.samples.get("drops", len(table.gains) if table else 200 if random else 1)
    usual = table.samples.blocks if table and table.samples else 1000 if drops == 1 else 20
    return Point(
        index, coordinates, system, (), {}, drops, sweep.samples.get("blocks", usual), table
    )


def _with_methods(sweep: Sweep, point: Point, wanted: Wanted, conflicts: list[Conflict]) -> Point:
    """A candidate that can't run adds to `conflicts` instead."""
    places: dict[Settings, int] = {}
    runs, given = {}, given_at(sweep, point.coordinates)
    rules = rules_of(given)
    stations = point.table.gains.shape[1] if point.table else point.system.cells
    for number in (
        sorted(sweep.excerpt.candidates) if sweep.excerpt else range(len(sweep.candidates))
    ):
        candidate = sweep.candidates[number]
        s, own = _settings(sweep, point, candidate), candidate.method.values | candidate.chosen
        own = {name: value for name, value in own.items() if name in sweep.catalogue.declared}
        reasons = [
            *_foreign(rules, given, own),
            *rules.method_conflicts(s, sweep.catalogue, stations),
        ]
        conflicts += ((candidate.method, keys, f"for {candidate}, {why}") for keys, why in reasons)
        if not reasons:
            runs[number] = places.setdefault(wanted.switched_on(s, point.blocks), len(places))
    return replace(point, methods=tuple(places), runs=runs)


def _settings(sweep: Sweep, point: Point, candidate: Candidate) -> Settings:
    """What a method ignores stays at its default, so that it can't make saved shards look stale."""
    method, catalogue = candidate.method, sweep.catalogue
    shared = given_at(sweep, point.coordinates)
    values = DEFAULTS | {"managed_cells": min(point.system.cells, 7)}
    values |= rules_of(shared).defaults(shared) | sweep.system | point.coordinates
    for names in ALTERNATIVES:
        if names & {*method.values, *candidate.chosen} & {*catalogue.declared}:
            values = {key: value for key, value in values.items() if key not in names}
    values |= method.values | candidate.chosen
    rules = catalogue.rules(method.name, values)
    reads, own = catalogue.reads(method.name, rules), catalogue.own_defaults(method.name, rules)
    given = sweep.system | point.coordinates | method.values | candidate.chosen
    options = point.system.options + tuple((name, given.get(name, own[name])) for name in own)
    chosen: dict[str, Any] = {
        k: values[k] for k in reads if k in catalogue.declared and k in values
    }
    if not point.system.has_downlink:
        chosen.pop("precoder", None)
    if catalogue.receivers[method.name].frame == "hybrid" and not point.system.is_cell_free:
        chosen.pop("sp_pilot_count", None)
    return replace(point.system, method=method.name, options=options, **chosen)


def _conflicts(sweep: Sweep, point: Point) -> Iterator[Conflict]:
    """Yield the conflicts that all methods share."""
    given = given_at(sweep, point.coordinates)
    if "antennas" in given and "antennas_per_user" in given:
        yield None, "antennas antennas_per_user", "antennas_per_user is given too: keep one"
    yield from ((None, *each) for each in _foreign(rules_of(given), given, given))
    yield from ((None, *each) for each in file_conflicts(sweep, point, given))
    if point.table or point.system.placement != "table":
        yield from ((None, *each) for each in physical.physical_conflicts(point.system, given))
        yield from (
            (None, *each) for each in rules_of(given).network_conflicts(point.system, given)
        )


def _foreign(rules: Rules, given: Given, names: Given) -> list[tuple[str, str]]:
    """Return the refusals for those of these parameters that belong to another scenario."""
    return [(name, why) for name, why in rules.foreign(given).items() if name in names]
