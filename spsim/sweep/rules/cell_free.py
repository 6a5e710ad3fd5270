"""Gives a cell-free network's defaults and checks, and says what cells make of its parameters."""

from collections.abc import Iterator
from dataclasses import fields, replace

from spsim.engine import cost
from spsim.engine.plugins.catalogue import Catalogue
from spsim.files.kinds import Value
from spsim.model.allocation.pilots import pilot_symbols, silent_symbols
from spsim.model.cell_free.strategies import PARTITIONS
from spsim.model.network import path_loss
from spsim.model.parameters.ofdm import OfdmParameters
from spsim.model.settings import Settings
from spsim.sweep.checks import MAX_BLOCK_BYTES, Conflict, code_conflicts
from spsim.sweep.rules.base import Given, Rules

_DEFAULTS: dict[str, Value] = {
    "cells": 1,
    "antennas": 4,
    "users": 40,
    "uplink_symbols": 200,
    "power_control": "none",
    "pilot_symbols": 10,
    "partition": "contaminated",
}
_METHODS = ("tp", "tp-ls", "sp", "sp-ls", "hybrid")
_NO_CELLS, _REMOVE = "a cell-free network has no cells", "remove this key"
_NO_RINGS = "a cell-free network has no rings: set the side of its square with area_m"
_NO_DOWNLINK = f"a cell-free network has no downlink here: {_REMOVE}"
_OTHER_PARTITION = "it belongs to a partition of cells: choose the number of SP users with sp_users"
_NO_SAMPLES = "a cell-free network takes no channel file: give its gains with gains: FILE"
_OF_CELLS = {
    "cells": f"{_NO_CELLS}: set stations instead",
    "measured_cells": f"{_NO_CELLS}, and its metrics cover all its users: {_REMOVE}",
    "managed_cells": f"{_NO_CELLS}, and any user can be SP: set sp_users instead",
    "cell_radius_m": f"{_NO_CELLS}: set the side of its square with area_m instead",
    "min_distance_m": "a cell-free user can be right below a station: set station_height_m instead",
    "ring_radius_m": _NO_RINGS,
    "ring_angle_deg": _NO_RINGS,
    "path_loss_exponent": "a cell-free network has absolute gains: choose their path_loss instead",
    "antennas_per_user": "a cell-free station has no users of its own: set antennas instead",
    "pilot_reuse": f"{_NO_CELLS} to reuse pilots in: set pilot_symbols instead",
    "sp_reuse": f"{_NO_CELLS} to reuse pilots in: set sp_pilot_count instead",
    "channels": _NO_SAMPLES,
    "downlink_snr_db": _NO_DOWNLINK,
    "precoder": _NO_DOWNLINK,
    "downlink_weight": _NO_DOWNLINK,
    "sp_radius_m": _OTHER_PARTITION,
    "node_limit": _OTHER_PARTITION,
    "use_overlaps": f"a cell-free network assigns its pilots on gains alone: {_REMOVE}",
} | {
    each.name: f"it belongs to an OFDM grid, and a cell-free network has block fading: {_REMOVE}"
    for each in fields(OfdmParameters)
    if each.metadata
}
_OR_SWITCH = "or set layout: cell-free"
_OF_CELL_FREE = {
    "stations": f"in cells, each cell has one station: set cells instead, {_OR_SWITCH}",
    "area_m": f"cells have a radius: set cell_radius_m instead, {_OR_SWITCH}",
    "serving": f"in cells, a user's own station serves it alone: {_REMOVE}, {_OR_SWITCH}",
    "processing": f"in cells, each station works alone: choose its combiner instead, {_OR_SWITCH}",
    "weights": f"in cells, no outputs are added up: choose a combiner instead, {_OR_SWITCH}",
    "sp_users": f"in cells, the partition decides how many users are SP: choose one, {_OR_SWITCH}",
}


def _defaults(given: Given) -> dict[str, Value]:
    found = dict(_DEFAULTS)
    if "gains" not in given:
        found["path_loss"] = "microcell"
    if "gains" not in given and "snr_db" not in given:
        found["tx_power_dbm"] = 20.0
    return found


def _foreign(given: Given) -> dict[str, str]:
    found = dict(_OF_CELLS)
    if not given.get("wrap_around"):
        found["wrap_around"] = f"a cell-free network's square always wraps: {_REMOVE}"
    if given.get("fading") == "file" and "channels" not in given:
        found["fading"] = _NO_SAMPLES
    return found


def _network_conflicts(s: Settings, given: Given) -> Iterator[Conflict]:
    if s.coherence_symbols < s.uplink_symbols:
        yield (
            "coherence_symbols uplink_symbols",
            f"a block of {s.coherence_symbols} symbols can't hold {s.uplink_symbols} uplink "
            "symbols: raise coherence_symbols",
        )
    if s.placement == "ring":
        yield "placement", "a cell-free network has no rings: use uniform, or give gains: FILE"
    elif s.placement == "table" and s.shadowing_db:
        yield "shadowing_db", "a table's gains are used as they are: put the shadowing in the table"
    elif s.placement == "uniform" and s.path_loss not in path_loss.MODELS:
        yield (
            "path_loss",
            f"path_loss: {s.path_loss} is relative to a cell's corner, and {_NO_CELLS}: use one "
            f"of {', '.join(path_loss.MODELS)}",
        )


def _method_conflicts(s: Settings, catalogue: Catalogue, stations: int) -> Iterator[Conflict]:
    if s.method not in _METHODS or s.method in catalogue.sources:
        yield "method", "this receiver works in cells only: use tp, sp or hybrid"
        return
    kind = catalogue.receivers[s.method].frame
    if s.combiner == "zf":
        yield "combiner", f"zf nulls a cell's users, and {_NO_CELLS}: use mmse or p-mmse"
    if isinstance(s.serving, int) and s.serving > s.stations:
        yield (
            "serving stations",
            f"{s.serving} stations can't serve a user where there are {s.stations}: lower serving",
        )
    if s.powers != "full" and catalogue.kinds.get(s.powers) != "powers":
        yield (
            "powers",
            f"{s.powers} rests on the predicted SINR in cells: use power_control, or a plug-in",
        )
    if kind == "hybrid":
        yield from _partition_conflicts(s, catalogue)
    wrong_frame = list(_frame_conflicts(s, kind))
    yield from wrong_frame
    if not wrong_frame:
        symbols = s.uplink_symbols - pilot_symbols(kind, s)
        of_sp = symbols - silent_symbols(s)
        for each in {of_sp} if kind == "sp" else {symbols, of_sp}:
            yield from code_conflicts(s, each)
        yield from _size_conflicts(s, catalogue)


def _partition_conflicts(s: Settings, catalogue: Catalogue) -> Iterator[Conflict]:
    if catalogue.kinds.get(s.partition) == "partition":
        return
    if s.partition not in PARTITIONS:
        yield (
            "partition",
            f"{s.partition} works in cells only: use {', '.join(PARTITIONS)} or a plug-in",
        )
    elif s.sp_users > s.users:
        yield "sp_users users", f"{s.sp_users} of {s.users} users can't be SP: lower sp_users"


def _frame_conflicts(s: Settings, kind: str) -> Iterator[Conflict]:
    training = pilot_symbols(kind, s)
    symbols = s.uplink_symbols - training
    if symbols < 1:
        yield (
            "pilot_symbols uplink_symbols",
            f"τ = {training} pilot symbols leave none of the {s.uplink_symbols} uplink symbols for "
            "data: raise uplink_symbols, or lower pilot_symbols",
        )
    elif (s.sp_pilot_count or 0) > symbols:
        yield (
            "sp_pilot_count uplink_symbols",
            f"{s.sp_pilot_count} SP pilots don't fit in {symbols} data symbols: raise "
            "uplink_symbols, or lower sp_pilot_count",
        )
    elif s.sp_data == "avoid-cell":
        yield "sp_data", f"{_NO_CELLS} whose pilots could be avoided: use avoid-own"
    elif s.sp_data == "avoid-own" and s.processing == "local":
        yield (
            "sp_data processing",
            "avoid-own needs a combiner for each symbol, which only processing: central has: set "
            "that, or sp_data: plain",
        )
    elif silent_symbols(s) >= symbols:
        yield "sp_data uplink_symbols", "avoid-own leaves no symbol for data: raise uplink_symbols"
    if s.sp_pilots != "dft":
        yield "sp_pilots", f"{s.sp_pilots} pilots are laid out by cell: use dft, and sp_pilot_count"


def _size_conflicts(s: Settings, catalogue: Catalogue) -> Iterator[Conflict]:
    if (held := cost.held_bytes(s, catalogue)) > cost.HELD_BYTES:
        yield (
            "stations serving antennas users",
            f"a drop's matrices would take {held / 2**30:,.1f} GiB in a worker, over the limit of "
            f"{cost.HELD_BYTES >> 20} MiB: lower stations, antennas or users, or set serving to a "
            "small number",
        )
    if cost.block_bytes(s, catalogue) > MAX_BLOCK_BYTES:
        yield (
            "stations antennas uplink_symbols users",
            f"one block would need over the limit of {MAX_BLOCK_BYTES >> 30} GiB of memory: lower "
            "stations, antennas, uplink_symbols or users",
        )


def without_cell_free(rules: Rules) -> Rules:
    """Return the rules of a cellular scenario, which also refuse all that is cell-free."""

    def method_conflicts(s: Settings, catalogue: Catalogue, stations: int) -> Iterator[Conflict]:
        if s.combiner == "p-mmse":
            yield "combiner", f"p-mmse works on clusters of stations: use mmse, {_OR_SWITCH}"
        if s.partition == "contaminated" and catalogue.kinds.get(s.partition) != "partition":
            yield "partition", f"contaminated doesn't work in cells: use greedy, {_OR_SWITCH}"
        yield from rules.method_conflicts(s, catalogue, stations)

    def foreign(given: Given) -> dict[str, str]:
        return _OF_CELL_FREE | rules.foreign(given)

    return replace(rules, foreign=foreign, method_conflicts=method_conflicts)


CELL_FREE = Rules(
    defaults=_defaults,
    foreign=_foreign,
    network_conflicts=_network_conflicts,
    exists=lambda s: not s.channels,
    method_conflicts=_method_conflicts,
)
