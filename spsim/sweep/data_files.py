"""Reads the files that a sweep takes its gains or channels from, and checks them against it."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from spsim.files.bundled import relative_path
from spsim.files.kinds import Value
from spsim.files.text import encodable
from spsim.model.cell_free import table as cell_free_table
from spsim.model.network.channel_checks import Sizes
from spsim.model.network.channel_file import ChannelFile, read_channels
from spsim.model.network.drops import Tables
from spsim.model.network.table import GainTable, read_gains
from spsim.model.parameters.cell_free import CELL_FREE
from spsim.model.settings import Settings
from spsim.sweep.entries import Entries, folder_of
from spsim.sweep.grid import Grid
from spsim.sweep.median_snr import snr_lines
from spsim.sweep.model import Point, Sweep
from spsim.sweep.physical import antennas_of

_File = TypeVar("_File", GainTable, ChannelFile)
Conflict = tuple[str, str]  # the keys that may be at fault, with spaces between, and a message
_IMPLIED = {"gains": ("placement", "table"), "channels": ("fading", "file")}


def _given(e: Entries, system: dict[str, Value], grid: Grid, key: str) -> tuple[Value, ...]:
    """Return the values that the sweep gives a parameter, unless a plug-in has taken its name."""
    values = grid.get(key, (system[key],) if key in system else ())
    return values if values and e.parameters[key].help else ()


def _read_each(
    e: Entries, system: dict[str, Value], grid: Grid, key: str, read: Callable[[Path], _File]
) -> dict[str, _File]:
    """Read the files that `key` names, and set the parameter that they imply."""
    if not (names := list(map(str, _given(e, system, grid, key)))):
        return {}
    implied, value = _IMPLIED[key]
    if not (given := _given(e, system, grid, implied)):
        system[implied] = value
    elif value not in given:
        e.refuse(key, f"only {implied}: {value} reads it: set that, or remove it")
    # On the grid, the files' names also go into the results.
    if key in grid and (odd := [name for name in names if name != encodable(name)]):
        e.refuse(key, f"the name {encodable(odd[0])} isn't UTF-8: rename that file")
    files, node = {}, e.places[None, key]
    for name in names:
        with e.problems.at(node, key):
            files[name] = read(relative_path(name, folder_of(node, e.folder)))
        if name not in files:
            e.unreadable.add(key)
    return files


def read_gain_tables(e: Entries, system: dict[str, Value], grid: Grid) -> dict[str, GainTable]:
    """Return the sweep's gain tables by their typed names. They imply `placement: table`."""
    users = next(map(int, _given(e, system, grid, "users")), None)
    cell_free = CELL_FREE in _given(e, system, grid, "layout")
    read = cell_free_table.read_gains if cell_free else read_gains
    return _read_each(e, system, grid, "gains", lambda path: read(path, users))


def read_channel_files(e: Entries, system: dict[str, Value], grid: Grid) -> dict[str, ChannelFile]:
    """Return the sweep's channel files by their typed names. They imply `fading: file`."""
    keys = "antennas", "antennas_per_user", "users"
    antennas, *others = (tuple(map(int, _given(e, system, grid, key))) for key in keys)
    sizes = Sizes(antennas or tuple(map(antennas_of, _given(e, system, grid, "array"))), *others)
    return _read_each(e, system, grid, "channels", lambda path: read_channels(path, sizes))


def readings(sweep: Sweep) -> Iterator[str]:
    """Yield a line for each data file that says how its axes were read, and the median SNR."""
    for table in sweep.tables.values():
        sizes = _counted(table.gains.shape, ("drop", "station", "cell", "user"))
        if table.cell_free:
            sizes = sizes.replace(", 1 cell and", " and").removesuffix(" a cell")
        yield _reading(table.name, table, sizes)
    for file in sweep.files.values():
        nouns = "drop", "block", "station", "antenna", "cell", "user"
        yield _reading(file.path.name, file, _counted(file.samples.shape, nouns))
    yield from snr_lines(sweep)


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
    """Return the parameters that a point's data file settles, and the engine's tables from it."""
    found: dict[str, Value] = {"gains": "", "channels": ""}
    if given.get("fading") == "file":
        if not (file := sweep.files.get(str(given.get("channels")))):
            return found | {"placement": "table"}, None
        cells, users = file.samples.shape[4:]
        antennas = int(given.get("antennas_per_user", 0)) * users
        antennas = antennas or int(given.get("antennas", file.antennas))
        found |= {"placement": "table", "channels": file.samples.file.digest}
        tables = Tables(file.gains[min(antennas, file.antennas)], None, file.samples)
        return found | {"antennas": antennas, "cells": cells, "users": users}, tables
    if given.get("placement") == "table" and (table := sweep.tables.get(str(given.get("gains")))):
        cells, users = table.gains.shape[2:]
        found |= {"gains": table.digest, "cells": cells, "users": users}
        if table.cell_free:
            found["stations"] = table.gains.shape[1]
        return found, Tables(table.gains, table.angles)
    return found, None


def file_conflicts(sweep: Sweep, point: Point, given: dict[str, Value]) -> Iterator[Conflict]:
    """Yield each way in which a point's parameters don't fit its data file."""
    s, table = point.system, point.table
    if s.fading == "file" and "channels" not in given and not s.is_cell_free:
        yield "fading", "samples need their file: add channels: FILE"
    elif s.fading != "file" and s.placement == "table" and "gains" not in given:
        yield "placement", "a table needs its file: add gains: FILE"
    if table is None:
        return
    file = sweep.files[str(given["channels"])] if table.samples else None
    sizes = dict(zip(("stations", "cells", "users"), table.gains.shape[1:], strict=True))
    del sizes["cells" if s.is_cell_free else "stations"]
    if not file and sweep.tables[str(given["gains"])].cell_free != s.is_cell_free:
        yield "layout gains", "one gain table can't serve cells and a cell-free network: sweep each"
    for key, size in sizes.items():
        if (asked := given.get(key, size)) == size:
            continue
        if file:
            reason = f"that is {size} {key}, not {asked}, so check the order of its axes"
            yield key, file.refusal(reason)
        else:
            order = f", or put its axes as {cell_free_table.SHAPES}" if s.is_cell_free else ""
            yield key, f"the gain table has {size}, not {asked}: remove this key{order}"
    if (drops := len(table.gains)) < point.drops and (file or drops > 1):
        yield "drops", f"the {'file' if file else 'gain table'} has {drops} drops: ask for no more"
    if file:
        yield from _sample_conflicts(s, file)
    elif table.angles is None and sweep.catalogue.fading(s).needs_angles:
        yield "fading rician_k_db", "this fading needs angles: add angle_deg to the gain table"


def _sample_conflicts(s: Settings, file: ChannelFile) -> Iterator[Conflict]:
    present = file.samples.shape[2]
    if s.antennas > file.antennas:
        reason = f"ask for {file.antennas} antennas at most, not {s.antennas}"
        yield "antennas antennas_per_user array", file.refusal(reason)
    if s.rician_k_db is not None:
        yield "rician_k_db", "samples from a file are used as they are: remove this key"
    needs = (
        ("measured_cells", s.measured_cells, "measure fewer cells"),
        ("downlink_snr_db", s.simulated_cells, "in the downlink every station sends, so add them"),
    )
    for keys, count, remedy in needs:
        if present < count:
            yield keys, f"{file.path.name} has {present} of the {count} stations needed: {remedy}"
            return
