"""Holds the defaults, the checks and the notes of a sweep on an OFDM grid."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import lru_cache

import numpy as np

from spsim.engine import cost
from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.scenarios import scenario_of
from spsim.files.kinds import Value, show
from spsim.model.coding import code
from spsim.model.network.cells import Layout
from spsim.model.network.drops import Tables
from spsim.model.ofdm.correlation import Correlation
from spsim.model.ofdm.slot import Slot, slot_of
from spsim.model.parameters.ofdm import OfdmParameters
from spsim.model.settings import Settings
from spsim.sweep import checks
from spsim.sweep.checks import Conflict
from spsim.sweep.rules.base import Given, Rules

INTERCARRIER_NOTE = (
    "too good: inter-carrier interference is left out, and would exceed a quarter of the noise"
)
PREFIX_NOTE = "too good: over 1% of the power comes after the cyclic prefix, and that is left out"
_HIGHEST_DOPPLER = 0.2  # f_D/Δf
_WORKER_BYTES = 750 << 20  # of arrays, which keeps a worker under 1 GiB
_NOTED_DROPS = 20  # whose gains decide the note on inter-carrier interference
_REPLACED_METHODS = {"tp-evd": "tp-joint", "sp-iterative": "sp-joint"}

# These are refused in a sweep that has no grid.
WITHOUT_GRID = {
    each.name: "this is a parameter of an OFDM grid: add subcarriers, or remove this key"
    for each in fields(OfdmParameters)
    if each.name != "subcarriers"
}


def _defaults(given: Given) -> dict[str, Value]:
    symbols = given.get("ofdm_symbols", Settings.ofdm_symbols)
    return {"uplink_symbols": int(symbols) * int(given["subcarriers"])}


def _foreign(given: Given) -> dict[str, str]:
    return {"pilot_symbols": "on a grid, TP pilots fill whole OFDM symbols: use dmrs_symbols"}


def _grid_conflicts(s: Settings) -> Iterator[Conflict]:
    if s.uplink_symbols != (size := math.prod(s.grid_shape)):
        yield (
            "uplink_symbols subcarriers",
            f"the grid has {size} resource elements, not {s.uplink_symbols}: remove "
            "uplink_symbols, and set its size with subcarriers and ofdm_symbols",
        )
    if (doppler := Correlation.of(s).doppler) > _HIGHEST_DOPPLER:
        yield (
            "speed_kmh subcarrier_spacing_khz carrier_ghz",
            f"the Doppler shift is {doppler:.0%} of the subcarrier spacing, and past 20% the "
            "subcarriers are far from orthogonal: raise subcarrier_spacing_khz, or keep speed_kmh "
            f"at or below {show(math.floor(s.speed_kmh * _HIGHEST_DOPPLER / doppler))}",
        )
    if s.fading == "file":
        yield (
            "channels fading",
            "a channel file has one sample for a whole block: on a grid, use gains",
        )
    if s.rician_k_db is not None:
        yield (
            "rician_k_db",
            "a grid has no line of sight: use fading: scattering with a small angle_spread_deg",
        )
    if s.has_downlink:
        yield "downlink_snr_db", "a grid has no downlink: remove this key, or remove subcarriers"


def _network_conflicts(s: Settings, given: Given) -> Iterator[Conflict]:
    found = list(_grid_conflicts(s))
    yield from found or checks.network_conflicts(s, given)


def _exists(s: Settings) -> bool:
    return Layout.of(s).exists and not any(_grid_conflicts(s))


def _method_conflicts(s: Settings, catalogue: Catalogue, stations: int) -> Iterator[Conflict]:
    slot = slot_of(catalogue.receivers[s.method].frame, s)
    # Each stage relies on the ones before it. The usual checks would count a block's codeword.
    uncoded = replace(s, payload_bits=None, code_rate=None, turbo=False, sp_pilots="dft")
    for stage in (
        _unsupported(s, catalogue, slot),
        _memory_conflicts(s, catalogue),
        checks.method_conflicts(uncoded, catalogue, stations),
        _sp_conflicts(slot),
        _code_conflicts(slot),
    ):
        if found := list(stage):
            yield from found
            return


def _unsupported(s: Settings, catalogue: Catalogue, slot: Slot) -> Iterator[Conflict]:
    if s.method in _REPLACED_METHODS:
        yield "method", f"it needs a constant channel: on a grid, use {_REPLACED_METHODS[s.method]}"
    if s.sp_pilots == "block-diagonal":
        yield "sp_pilots", "a short pilot can't follow a changing channel: use dft or random"
    if s.estimator == "mmse" and s.fading != "iid":
        yield (
            "estimator fading",
            "on a grid, the MMSE estimator is for fading: iid: use ls, or a joint receiver",
        )
    if slot.kind == "sp":
        return
    if s.dmrs_symbols >= s.ofdm_symbols:
        yield (
            "dmrs_symbols ofdm_symbols",
            f"{s.dmrs_symbols} pilot symbols leave none of the {s.ofdm_symbols} OFDM symbols for "
            "data: lower dmrs_symbols, or raise ofdm_symbols",
        )
    if slot.comb > slot.subcarriers:
        yield (
            "subcarriers pilot_reuse users",
            f"{s.pilot_reuse} × {s.users} TP pilots don't fit on {slot.subcarriers} subcarriers: "
            f"raise subcarriers to {slot.comb}, or lower pilot_reuse or users",
        )


def _memory_conflicts(s: Settings, catalogue: Catalogue) -> Iterator[Conflict]:
    # A constant channel needs the least, and is sized up without the eigenvectors of a huge grid.
    for each in (replace(s, speed_kmh=0.0, delay_spread_ns=0.0, delay_profile="tdl-c"), s):
        held = cost.held_bytes(each, catalogue)
        size = held + cost.block_bytes(each, catalogue)
        if size > _WORKER_BYTES or held > cost.HELD_BYTES:
            yield (
                "subcarriers ofdm_symbols users cells antennas",
                f"a slot would take a worker {size / 2**30:,.1f} GiB or more in arrays, which "
                "could bring it over 1 GiB: lower subcarriers, users, cells or antennas",
            )
            return


def _sp_conflicts(slot: Slot) -> Iterator[Conflict]:
    s, size = slot.settings, slot.data_elements
    if slot.kind == "tp":
        return
    if s.sp_pilots == "dft" and not isinstance(s.sp_stride, str):
        distinct = size // math.gcd(s.sp_stride, size)
        if distinct < slot.sp_pilots:
            yield (
                "sp_stride",
                f"a stride of {s.sp_stride} on {size} data elements gives {distinct} distinct "
                f"pilots of the {slot.sp_pilots} on offer: take another stride, or auto",
            )
    if 2 * slot.silent_symbols > size:
        yield (
            "sp_directions sp_data subcarriers",
            f"{s.sp_data} would leave {slot.silent_symbols} of the {size} data symbols empty, "
            "which is over half: lower sp_directions, or raise subcarriers",
        )


def _codeword_symbols(slot: Slot) -> set[int]:
    """Return the data symbols of each kind of user."""
    of_sp = slot.data_elements - slot.silent_symbols
    return {of_sp, slot.data_elements} if slot.kind == "hybrid" else {of_sp}


def _has_code(s: Settings, symbols: set[int]) -> bool:
    return all(code.is_allowed(code.payload(s, n), n * s.bits_per_symbol) for n in symbols)


def _largest_width(slot: Slot) -> int:
    """Return the most subcarriers, below the slot's own, on which its code exists, or 0."""
    s, symbols = slot.settings, slot.data_elements // slot.subcarriers
    for width in range(slot.subcarriers - 1, 0, -1):
        # The first test spares most widths the eigenvectors that the second may need.
        if _has_code(s, {symbols * width - slot.silent_symbols}):
            smaller = Slot(slot.kind, replace(s, subcarriers=width))
            if _has_code(s, _codeword_symbols(smaller)):
                return width
    return 0


def _code_conflicts(slot: Slot) -> Iterator[Conflict]:
    s = slot.settings
    for symbols in sorted(_codeword_symbols(slot), reverse=True):
        for keys, message in checks.code_conflicts(s, symbols):
            k, n = code.payload(s, symbols), symbols * s.bits_per_symbol
            if (
                "modulation uplink_symbols" in keys
                and not code.is_allowed(k, n)
                and (width := _largest_width(slot))
            ):
                yield (
                    "subcarriers code_rate payload_bits modulation",
                    f"a slot is one codeword, and 5G NR has none of {k} bits in n = {n}. The "
                    f"largest grid that fits is {s.ofdm_symbols} × {width}: "
                    f"set subcarriers: {width}",
                )
            else:
                yield (
                    keys.replace("uplink_symbols", "subcarriers"),
                    message.replace("uplink_symbols", "subcarriers"),
                )
            return


@lru_cache(maxsize=64)
def _placed_power(s: Settings, seed: int) -> float:
    return _received_power(s, seed, None)


def _received_power(s: Settings, seed: int, table: Tables | None) -> float:
    """Return the median of Σ b at the first station, at full power, over the first drops."""
    count = min(len(table.gains), _NOTED_DROPS) if table else _NOTED_DROPS
    drops = scenario_of(s).draw_drops(s, seed, range(count), 1, table and table.of_drops(0, count))
    return float(np.median(drops.gains[:, 0].sum(axis=1)))


def grid_notes(s: Settings, seed: int, table: Tables | None) -> Iterator[str]:
    """Yield a row's notes on what the model of a grid leaves out."""
    if not s.subcarriers:
        return
    correlation = Correlation.of(s)
    if correlation.doppler:
        total = _received_power(s, seed, table) if table else _placed_power(s, seed)
        if correlation.intercarrier_share * total * max(s.sp_power, 1) > s.noise_power / 4:
            yield INTERCARRIER_NOTE
    if correlation.late_share > 0.01:
        yield PREFIX_NOTE


GRID = Rules(
    defaults=_defaults,
    foreign=_foreign,
    network_conflicts=_network_conflicts,
    exists=_exists,
    method_conflicts=_method_conflicts,
)
