"""Finds settings that are each allowed, but impossible together."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from spsim.engine import cost
from spsim.engine.plugins.catalogue import Catalogue
from spsim.files.kinds import Value, show
from spsim.model.allocation import pilots
from spsim.model.allocation.partition.optimal import MAX_USERS
from spsim.model.allocation.partition.search import SEARCHES, most_users
from spsim.model.coding import code, erasures
from spsim.model.network.cells import Layout, ring_positions
from spsim.model.settings import DEFAULTS, MAX_CELLS, Settings

MAX_BLOCK_BYTES = 1 << 30
_USUAL_ITERATIONS = Settings.decoder_iterations  # fewer are a study of the decoder, with a note

_WITHOUT_GAINS = (("full", "index"), ("full", "random"))  # powers, and pilot assignment

# The keys that could be changed, the likeliest first, and the message.
Conflict = tuple[str, str]


def _sizes(layout: Layout, reuse: int = 1) -> str:
    """List the nearest numbers of cells that such a layout can have with this reuse."""
    every = (replace(layout, cells=cells) for cells in range(1, MAX_CELLS + 1))
    fitting = [each.cells for each in every if each.exists and reuse in each.patterns]
    nearest = sorted(fitting, key=lambda cells: abs(math.log(cells / layout.cells)))[:6]
    return ", ".join(map(str, sorted(nearest)))


def network_conflicts(s: Settings, given: Mapping[str, Value]) -> Iterator[Conflict]:
    """Yield what is wrong with the network that all methods share."""
    if s.measured_cells > s.cells:
        yield (
            "measured_cells cells",
            f"{s.measured_cells} measured cells of {s.cells}: measure fewer",
        )
    if s.coherence_symbols < s.uplink_symbols:
        yield (
            "coherence_symbols uplink_symbols",
            f"a block of {s.coherence_symbols} symbols can't hold {s.uplink_symbols} uplink "
            "symbols: raise coherence_symbols",
        )
    elif s.has_downlink and s.coherence_symbols == s.uplink_symbols:
        yield (
            "coherence_symbols downlink_snr_db",
            f"all {s.coherence_symbols} symbols of the block are uplink, which leaves no downlink: "
            "raise coherence_symbols",
        )
    layout = Layout.of(s)
    inradius = s.cell_radius_m * layout.inradius
    if s.placement == "table" and s.wrap_around:
        yield "wrap_around", "gains from a file are used as they are: remove this key"
    elif not layout.exists:
        what = "fill no square grid" if s.layout == "square" else "don't tile, as wrap-around needs"
        yield "cells layout wrap_around", f"{s.cells} cells {what}: take {_sizes(layout)}"
    if s.placement == "uniform" and s.min_distance_m >= inradius:
        yield (
            "min_distance_m cell_radius_m",
            f"min_distance_m of {show(s.min_distance_m)} reaches the cell's edge: keep it below "
            f"{inradius:.4g}",
        )
    if s.placement == "ring" and s.ring_radius_m > s.cell_radius_m:
        yield (
            "ring_radius_m cell_radius_m",
            f"a ring of {show(s.ring_radius_m)} m lies outside the cell: keep ring_radius_m at or "
            f"below {show(s.cell_radius_m)}",
        )
    elif s.placement == "ring" and s.shadowing_db and s.cells > 1:
        ring = ring_positions(s.users, s.ring_radius_m, s.ring_angle_deg)
        if not layout.inside_cell(ring / s.cell_radius_m).all():
            yield (
                "ring_radius_m shadowing_db",
                "with shadowing, each user's own station must be its strongest, but this ring "
                f"leaves the cell: keep ring_radius_m below {inradius:.4g}",
            )
    if s.placement == "table" and s.shadowing_db:
        yield "shadowing_db", "a table's gains are used as they are: put the shadowing in the table"


def method_conflicts(s: Settings, catalogue: Catalogue, stations: int) -> Iterator[Conflict]:
    """Yield what is wrong with one method. `stations` is the number that have gains."""
    receiver = catalogue.receivers[s.method]
    kind = receiver.frame
    wrong_frame = list(_frame_conflicts(s, kind))
    yield from wrong_frame
    if stations < s.cells and (s.powers, s.pilot_assignment) not in _WITHOUT_GAINS:
        yield (
            "powers pilot_assignment",
            f"this rule needs the gains at all {s.cells} stations, and the file has {stations}: "
            "add the others, or remove this key",
        )
    if stations < s.cells and s.control_exponent:
        yield (
            "power_control channels",
            f"the file has {stations} of the {s.cells} stations needed: set power_control: none",
        )
    if receiver.decides and not s.qam_order:
        yield (
            "modulation",
            "it feeds decisions back, and on Gaussian data, where there are none, its loop "
            f"diverges: use QAM, for it alone with {{method: {s.method}, modulation: 4-qam}}",
        )
    if "zf" in (s.combiner, s.precoder) and s.antennas <= s.users:
        yield (
            "antennas antennas_per_user combiner precoder",
            f"zero forcing needs more antennas than the {s.users} users of a cell, not "
            f"{s.antennas}: raise antennas",
        )
    if kind == "hybrid":
        yield from _partition_conflicts(s, stations)
    if s.estimator == "mmse" and s.fading == "file":
        yield "estimator", "a channel file has no covariances for the MMSE estimator: use ls"
    if s.precoder == "mmse" and not receiver.linear:
        yield "precoder", "only tp, sp and hybrid have the mmse precoder: use mr or zf"
    if not wrong_frame:
        symbols = s.uplink_symbols - pilots.pilot_symbols(kind, s)
        of_sp = symbols - pilots.silent_symbols(s)
        for each in {of_sp} if kind == "sp" else {symbols, of_sp}:
            yield from code_conflicts(s, each)
    if (held := cost.held_bytes(s, catalogue)) > cost.HELD_BYTES:
        yield (
            "antennas antennas_per_user users cells",
            f"a drop's covariances would take {held / 2**30:,.1f} GiB in a worker, over the limit "
            f"of {cost.HELD_BYTES >> 20} MiB: lower antennas, users or cells",
        )
    if cost.block_bytes(s, catalogue) > MAX_BLOCK_BYTES:
        large = (
            "antennas "
            if receiver.full_antennas or s.is_impaired or not catalogue.fading(s).white
            else ""
        ) + "uplink_symbols users cells"
        yield (
            large,
            f"one block would need over the limit of {MAX_BLOCK_BYTES >> 30} GiB of memory: lower "
            + " or ".join(large.split()),
        )


def _frame_conflicts(s: Settings, kind: str) -> Iterator[Conflict]:
    layout, count = Layout.of(s), pilots.free_count(kind, s)
    key, free = ("sp_reuse", "sp_pilot_count") if kind == "sp" else ("pilot_reuse", "pilot_symbols")
    reuse, training = getattr(s, key), pilots.pilot_symbols(kind, s)
    if count and reuse != DEFAULTS[key]:
        yield f"{free} {key}", f"{free} replaces {key}, and both are given: keep one"
    elif count and count < s.users:
        yield (
            f"{free} users",
            f"the {s.users} users of a cell can't share {count} pilots: raise {free} to {s.users}",
        )
    elif reuse != "auto" and reuse not in layout.patterns:
        sizes = _sizes(layout, reuse)
        yield (
            f"{key} cells layout",
            f"reuse {reuse} doesn't tile these {s.cells} {s.layout} cells: take reuse "
            + ", ".join(map(str, layout.patterns))
            + (f", or {sizes} cells" if sizes else ""),
        )
    elif training >= s.uplink_symbols:
        tau, lower = (count, free) if count else (f"{reuse} × {s.users}", "pilot_reuse or users")
        yield (
            f"{free if count else ''} uplink_symbols pilot_reuse users",
            f"τ = {tau} pilot symbols leave none of the {s.uplink_symbols} uplink symbols for "
            f"data: raise uplink_symbols, or lower {lower}",
        )
    elif kind == "sp" and (count or pilots.by_index(kind, s).max() + 1) > s.uplink_symbols:
        many = count or f"{pilots.sp_reuse(s)} × {s.users}"
        yield (
            "sp_pilot_count sp_reuse uplink_symbols users",
            f"{many} SP pilots don't fit in {s.uplink_symbols} uplink symbols: raise "
            f"uplink_symbols, or lower {free if count else 'sp_reuse or users'}",
        )
    elif s.data_fraction == "exact" and pilots.sp_pilots_on_offer(kind, s) < 2:
        yield "data_fraction", "the exact split of (31) needs two SP pilots or more: use approx"
    elif s.sp_pilots == "random":
        yield "sp_pilots", "random pilots are for an OFDM grid: use dft, or add subcarriers"
    elif s.sp_data != "plain":
        yield from _avoidance_conflicts(s, kind, s.uplink_symbols - training)


def _avoidance_conflicts(s: Settings, kind: str, symbols: int) -> Iterator[Conflict]:
    if s.method == "sp-iterative":
        yield "sp_data", f"the paper's iterative receiver has no {s.sp_data}: use sp-joint"
    elif kind == "hybrid" and s.sp_data == "avoid-cell":
        yield "sp_data", "a hybrid's cells have no fixed set of SP pilots to avoid: use avoid-own"
    elif s.sp_pilots != "dft":
        yield "sp_data sp_pilots", f"{s.sp_data} avoids columns of the DFT: set sp_pilots: dft"
    elif pilots.silent_symbols(s) >= symbols:
        yield (
            "sp_data uplink_symbols users",
            f"{s.sp_data} leaves none of the {symbols} symbols for data: raise uplink_symbols",
        )


def code_conflicts(s: Settings, symbols: int) -> Iterator[Conflict]:
    """Yield what is wrong with a method's code, for a user who has so many data symbols."""
    k, n = code.payload(s, symbols), symbols * s.bits_per_symbol
    if not s.is_coded:
        if s.turbo:
            yield "turbo", "there is no code to decode: add payload_bits or code_rate"
    elif s.payload_bits and s.code_rate:
        yield "payload_bits code_rate", "code_rate is given too: keep one"
    elif not n:
        yield "modulation payload_bits code_rate", "Gaussian data has no bits to code: use QAM"
    elif not code.is_allowed(k, n):
        allowed = code.payloads(n)
        fitting = f"{allowed[0]} to {allowed[-1]} bits" if allowed else "a longer uplink"
        yield (
            "payload_bits code_rate modulation uplink_symbols",
            f"5G NR has no code of {k} bits in n = {n}. It has {code.SHORTEST} to {code.LONGEST} "
            f"bits, at rates from {code.LOWEST_RATE:.3f} to {code.HIGHEST_RATE}: take {fitting}",
        )
    elif not erasures.decodes(k, n, iterations := max(s.decoder_iterations, _USUAL_ITERATIONS)):
        nearest = erasures.nearest_decodable(k, n, iterations)
        yield (
            "payload_bits code_rate modulation uplink_symbols",
            f"the 5G NR code of {k} bits in n = {n} leaves so many bits unsent that it fails to "
            "decode even without noise: "
            + (f"take payload_bits: {nearest}" if nearest else "raise uplink_symbols"),
        )


def _partition_conflicts(s: Settings, stations: int) -> Iterator[Conflict]:
    if stations < s.managed_cells <= s.cells:
        yield "managed_cells", f"the file has only {stations} stations: lower managed_cells to that"
    if s.downlink_weight and not s.has_downlink:
        yield "downlink_weight", "there is no downlink to weigh: add downlink_snr_db"
    if s.managed_cells > s.cells:
        yield "managed_cells cells", f"{s.managed_cells} managed cells of {s.cells}: manage fewer"
    if s.partition == "distance" and s.placement == "table":
        yield "partition", "a gain table has no distances: use another partition, such as kappa"
    if s.partition in SEARCHES and s.managed_cells * s.users > most_users(s):
        yield (
            "partition managed_cells users",
            f"{s.partition} searches {most_users(s):,} managed users at most here, not "
            f"{s.managed_cells * s.users:,}: lower managed_cells, or use greedy",
        )
    if s.partition == "optimal" and s.managed_cells * s.users > MAX_USERS:
        yield (
            "partition managed_cells users",
            f"optimal takes {MAX_USERS} managed users at most, not {s.managed_cells * s.users}: "
            "lower managed_cells, or use max-rate",
        )
