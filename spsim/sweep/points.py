"""Expanding the grid into points, each with the settings of every method."""

from collections.abc import Iterator
from typing import Any

from spsim.engine import describe
from spsim.network.table import GainTable
from spsim.reading.kinds import Value
from spsim.settings import DECLARED, DEFAULTS, SHARED, Settings
from spsim.stats.metrics import metrics_of
from spsim.sweep.checks import method_conflicts, network_conflicts
from spsim.sweep.model import Method, Point, Sweep
from spsim.sweep.notes import notes

# The method at fault if there is one, the keys that could be changed, and the message.
Conflict = tuple[Method | None, str, str]


def expand(sweep: Sweep) -> Iterator[Conflict]:
    """Fill in `sweep.points` and `sweep.notes`, and yield each kind of conflict once."""
    reported = set()
    for index, coordinates in enumerate(sweep.grid.points()):
        given = sweep.system | coordinates
        point = _point(sweep, index, coordinates, given)
        sweep.points.append(point)
        for method, keys, message in _conflicts(sweep, point, given):
            if (kind := (method and method.label, keys)) not in reported:
                reported.add(kind)
                yield method, keys, message + (f" (at {point})" if coordinates else "")
    sweep.notes += notes(sweep)


def _table(sweep: Sweep, given: dict[str, Value]) -> GainTable | None:
    return sweep.tables.get(str(given.get("gains"))) if given.get("placement") == "table" else None


def _point(
    sweep: Sweep, index: int, coordinates: dict[str, Value], given: dict[str, Value]
) -> Point:
    shared: dict[str, Any] = {k: v for k, v in (DEFAULTS | given).items() if k in SHARED}
    table = _table(sweep, given)
    shared["gains"] = table.digest if table else ""
    if table:
        shared["cells"], shared["users"] = table.gains.shape[2:]
    if "antennas_per_user" in shared:
        shared["antennas"] = shared.pop("antennas_per_user") * shared["users"]
    shared.setdefault("coherence_symbols", 2 * shared["uplink_symbols"])
    methods = tuple(_settings(sweep, method, shared, given) for method in sweep.methods)
    random = shared["placement"] == "uniform" or shared["shadowing_db"]
    drops = sweep.samples.get("drops", len(table.gains) if table else 200 if random else 1)
    blocks = sweep.samples.get("blocks", 1000 if drops == 1 else 20)
    return Point(index, coordinates, methods, drops, blocks, table.gains if table else None)


def _settings(
    sweep: Sweep, method: Method, shared: dict[str, Any], given: dict[str, Value]
) -> Settings:
    """What a method ignores stays at its default, so that it can't make saved shards look stale."""
    values = DEFAULTS | {"managed_cells": min(shared["cells"], 7)} | given | method.values
    catalogue, partition = sweep.catalogue, str(values["partition"])
    reads = catalogue.reads(method.name, partition)
    own = catalogue.defaults.get(partition, {}) | catalogue.defaults.get(method.name, {})
    options = tuple((name, values.get(name, own[name])) for name in reads if name in own)
    chosen: dict[str, Any] = {k: values[k] for k in reads if k in DECLARED and k in values}
    return Settings(method=method.name, options=options, **shared, **chosen)


def _conflicts(sweep: Sweep, point: Point, given: dict[str, Value]) -> Iterator[Conflict]:
    if "antennas" in given and "antennas_per_user" in given:
        yield None, "antennas antennas_per_user", "antennas_per_user is given too: keep one"
    if given.get("placement") == "table" and "gains" not in given:
        yield None, "placement", "a table needs its file: add gains: FILE"
    if point.table is not None:
        for key, size in zip(("cells", "users"), point.table.shape[2:], strict=True):
            if given.get(key, size) != size:
                yield None, key, f"the gain table has {size}, not {given[key]}: remove this key"
        if 1 < len(point.table) < point.drops:
            yield None, "drops", f"the gain table has {len(point.table)} drops: ask for no more"
    elif given.get("placement") == "table":
        return  # without the table, the network's size is unknown
    for keys, message in network_conflicts(point.methods[0]):
        yield None, keys, message
    for method, settings in zip(sweep.methods, point.methods, strict=True):
        for keys, message in method_conflicts(settings, sweep.catalogue):
            yield method, keys, f"for '{method.label}', {message}"


def available_metrics(sweep: Sweep) -> set[str]:
    """The metrics that some method has at some point."""
    traits = {
        describe.traits(s, sweep.catalogue, p.blocks) for p in sweep.points for s in p.methods
    }
    return {name for each in traits for name in metrics_of(each)}
