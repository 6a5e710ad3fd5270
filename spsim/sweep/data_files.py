"""The files that a sweep takes its gains or its channels from."""

from collections.abc import Iterator

from spsim.files.bundled import relative_path
from spsim.files.kinds import Value
from spsim.files.text import encodable
from spsim.model.network.channel_checks import Sizes
from spsim.model.network.channel_file import ChannelFile, read_channels
from spsim.model.network.drops import Tables
from spsim.model.network.table import GainTable, read_gains
from spsim.model.settings import Settings
from spsim.sweep.entries import Entries, folder_of
from spsim.sweep.grid import Grid
from spsim.sweep.model import Choices, Point, Sweep


def _given(e: Entries, system: dict[str, Value], grid: Grid) -> Choices:
    every = {key: (value,) for key, value in system.items()} | grid
    return {key: values for key, values in every.items() if e.parameters[key].help}


def _imply(
    e: Entries, system: dict[str, Value], given: Choices, cause: str, **implied: str
) -> None:
    for key, value in implied.items():
        if key not in given:
            system[key] = value
        elif value not in given[key]:
            e.refuse(cause, f"only {key}: {value} reads it: set that, or remove it")


def _names(e: Entries, given: Choices, grid: Grid, key: str) -> list[str]:
    """Return the files that `key` names. On the grid, their names also go into the results."""
    names = list(map(str, given.get(key, ())))
    if key in grid and (odd := [name for name in names if name != encodable(name)]):
        e.refuse(key, f"the name {encodable(odd[0])} isn't UTF-8: rename that file")
    return names


def read_gain_tables(e: Entries, system: dict[str, Value], grid: Grid) -> dict[str, GainTable]:
    """Naming a table implies `placement: table`."""
    given, tables = _given(e, system, grid), {}
    if "gains" in given:
        _imply(e, system, given, "gains", placement="table")
    users = int(given["users"][0]) if "users" in given else None
    for name in _names(e, given, grid, "gains"):
        with e.problems.at(node := e.places[None, "gains"], "gains"):
            tables[name] = read_gains(relative_path(name, folder_of(node, e.folder)), users)
        if name not in tables:
            e.unreadable.add("gains")
    return tables


def read_channel_files(e: Entries, system: dict[str, Value], grid: Grid) -> dict[str, ChannelFile]:
    """Naming a channel file implies `fading: file`."""
    given, files = _given(e, system, grid), {}
    if "channels" in given:
        _imply(e, system, given, "channels", fading="file")
    keys = "antennas", "antennas_per_user", "users"
    sizes = Sizes(*(tuple(map(int, given.get(key, ()))) for key in keys))
    for name in _names(e, given, grid, "channels"):
        with e.problems.at(node := e.places[None, "channels"], "channels"):
            files[name] = read_channels(relative_path(name, folder_of(node, e.folder)), sizes)
        if name not in files:
            e.unreadable.add("channels")
    return files


def readings(sweep: Sweep) -> Iterator[str]:
    """Yield a line for each data file that says how its axes were read."""
    for table in sweep.tables.values():
        sizes = _counted(table.gains.shape, ("drop", "station", "cell", "user"))
        yield _reading(table.name, table, sizes)
    for file in sweep.files.values():
        nouns = "drop", "block", "station", "antenna", "cell", "user"
        yield _reading(file.path.name, file, _counted(file.samples.shape, nouns))


def _counted(shape: tuple[int, ...], nouns: tuple[str, ...]) -> str:
    *first, last = (
        f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
        for count, noun in zip(shape, nouns, strict=True)
    )
    return f"{', '.join(first)} and {last} a cell"


def _reading(name: str, file: GainTable | ChannelFile, sizes: str) -> str:
    what = f"'{file.variable}' in {name}" if file.variable else name
    order = " Its axes were reversed, since only that order fits." if file.reversed_axes else ""
    return encodable(f"Read {what} as {sizes}.{order}")


def from_files(sweep: Sweep, given: dict[str, Value]) -> tuple[dict[str, Value], Tables | None]:
    """The parameters that a point's file settles, and what the engine reads of it."""
    found: dict[str, Value] = {"gains": "", "channels": ""}
    if given.get("fading") == "file":
        if not (file := sweep.files.get(str(given.get("channels")))):
            return found | {"placement": "table"}, None
        cells, users = file.samples.shape[4:]
        antennas = int(given.get("antennas_per_user", 0)) * users or int(
            given.get("antennas", file.antennas)
        )
        found |= {
            "placement": "table",
            "channels": file.samples.parcel.digest,
            "antennas": antennas,
        }
        tables = Tables(file.gains[min(antennas, file.antennas)], None, file.samples)
        return found | {"cells": cells, "users": users}, tables
    if given.get("placement") == "table" and (table := sweep.tables.get(str(given.get("gains")))):
        cells, users = table.gains.shape[2:]
        found |= {"gains": table.digest, "cells": cells, "users": users}
        return found, Tables(table.gains, table.angles)
    return found, None


def file_conflicts(
    sweep: Sweep, point: Point, given: dict[str, Value]
) -> Iterator[tuple[str, str]]:
    """As keys and a message."""
    s, table = point.system, point.table
    if s.fading == "file" and "channels" not in given:
        yield "fading", "samples need their file: add channels: FILE"
    elif s.fading != "file" and s.placement == "table" and "gains" not in given:
        yield "placement", "a table needs its file: add gains: FILE"
    if table is None:
        return
    file = sweep.files[str(given["channels"])] if table.samples else None
    for key, size in zip(("cells", "users"), table.gains.shape[2:], strict=True):
        if given.get(key, size) != size:
            reason = f"that is {size} {key}, not {given[key]}, so check the order of its axes"
            yield (
                key,
                file.refusal(reason)
                if file
                else f"the gain table has {size}, not {given[key]}: remove this key",
            )
    if len(table.gains) < point.drops and (file or len(table.gains) > 1):
        yield (
            "drops",
            f"the {'file' if file else 'gain table'} has {len(table.gains)} drops: ask for no more",
        )
    if file:
        yield from _sample_conflicts(s, file)
    elif table.angles is None and sweep.catalogue.fading(s).needs_angles:
        yield "fading rician_k_db", "this fading needs angles: add angle_deg to the gain table"


def _sample_conflicts(s: Settings, file: ChannelFile) -> Iterator[tuple[str, str]]:
    present = file.samples.shape[2]
    if s.antennas > file.antennas:
        yield (
            "antennas antennas_per_user",
            file.refusal(f"ask for {file.antennas} antennas at most, not {s.antennas}"),
        )
    if s.rician_k_db is not None:
        yield "rician_k_db", "samples from a file are used as they are: remove this key"
    needs = (
        ("measured_cells", s.measured_cells, "measure fewer cells"),
        ("downlink_snr_db", s.simulated_cells, "in the downlink every station sends, so add them"),
        ("power_control channels", s.cells if s.control_exponent else 0, "set power_control: none"),
    )
    for keys, count, remedy in needs:
        if present < count:
            yield keys, f"{file.path.name} has {present} of the {count} stations needed: {remedy}"
            return
