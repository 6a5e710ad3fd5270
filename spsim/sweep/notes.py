"""Words what a user should be told about a valid sweep: choices made for them, and likely slips."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spsim.engine.properties import properties_of
from spsim.engine.stats.measured import UATF_BLOCKS
from spsim.engine.stats.notes import (
    MANY_ANTENNAS_NOTE,
    PLACEMENT_NOTE,
    REUSED_NOTE,
    UNCONTAMINATED_NOTE,
)
from spsim.model.allocation.assignment import ASSIGNMENTS
from spsim.model.allocation.pilots import by_index, sp_reuse
from spsim.model.coding.code import payload
from spsim.model.coding.erasures import noiseless_iterations
from spsim.model.network.path_loss import draws_sight
from spsim.model.settings import DEFAULTS, SHARED, Settings
from spsim.sweep import gain_notes
from spsim.sweep.model import Point, Sweep, assignments
from spsim.sweep.plugin_files import unwatched_reads
from spsim.sweep.rules import rules_of
from spsim.sweep.rules.ofdm import grid_notes

_PLACEMENTS_THAT_READ = {
    "ring_radius_m": {"ring"},
    "ring_angle_deg": {"ring"},
    "min_distance_m": {"uniform"},
    "cell_radius_m": {"ring", "uniform"},
    "path_loss_exponent": {"ring", "uniform"},
}
_MANY_ANTENNAS = 256  # past this, the rate of avoid-own with mmse was measured to fall
LINEAR_ARRAY_NOTE = (
    "rician_k_db adds the line of sight of a linear array: if the fading plug-in's array has "
    "another shape, set array, or remove rician_k_db and add the line of sight to its covariance"
)


def notes(sweep: Sweep) -> list[str]:
    """Return the notes that are shown before a launch. The sweep's points must be expanded."""
    plugins = (note for source in sweep.plugins for note in unwatched_reads(source))
    model = [*_methods(sweep), *_placement(sweep), *_channels(sweep), *_codes(sweep)]
    return list(dict.fromkeys([*model, *gain_notes.launch_notes(sweep), *plugins]))


def caveats(sweep: Sweep, point: Point, s: Settings) -> Iterator[str]:
    """Yield the notes for every row of a method at a point."""
    several = len(point.table.gains) > 1 if point.table else s.placement == "uniform"
    if point.drops == 1 and (several or s.shadowing_db or (not point.table and draws_sight(s))):
        yield PLACEMENT_NOTE
    if point.table and point.table.samples and point.blocks > point.table.samples.blocks:
        yield REUSED_NOTE
    yield from gain_notes.row_notes(point, s)
    yield from rules_of(s.values(SHARED)).row_notes(s)
    yield from grid_notes(s, sweep.seed, point.table)
    if _assumes_linear_array(sweep, s):
        yield LINEAR_ARRAY_NOTE
    if s.sp_data != "plain" and s.estimator != "perfect" and s.antennas > _MANY_ANTENNAS:
        yield MANY_ANTENNAS_NOTE
    in_groups = s.pilot_assignment in ASSIGNMENTS and not s.pilot_symbols
    known = in_groups or s.pilot_assignment == "index"  # the cells that share pilots
    if sweep.catalogue.receivers[s.method].frame != "sp" and s.cells > 1 and known:
        pilots = by_index("tp", s)
        if np.bincount(pilots)[pilots[: s.measured_users]].max() == 1:
            yield UNCONTAMINATED_NOTE


def _assumes_linear_array(sweep: Sweep, s: Settings) -> bool:
    return s.rician_k_db is not None and not s.array and s.fading in sweep.catalogue.sources


def _methods(sweep: Sweep) -> Iterator[str]:
    read: set[str] = set()
    for method in sweep.methods:
        running = [(p, s) for p in sweep.points for s in sweep.settings(p, method)]
        every, own = [s for _, s in running], method.values | dict.fromkeys(method.tuned, "best")
        rules = {rule for s in every for rule in sweep.catalogue.rules_of(s)}
        reads = set(sweep.catalogue.reads(method.name, rules))
        in_cells = not any(s.is_cell_free for s in every)
        if in_cells and sweep.catalogue.receivers[method.name].frame == "hybrid":
            reads -= {"sp_pilot_count"} & set(sweep.catalogue.declared)
        read |= reads - set(own)
        if every and (ignored := {k: v for k, v in own.items() if k not in reads}):
            yield f"{method.name} ignores {assignments(ignored)}."
        if in_cells and sweep.catalogue.receivers[method.name].frame == "sp":
            for reuse in sorted(
                {sp_reuse(s) or 0 for s in every if s.sp_reuse == "auto" and not s.sp_pilot_count}
                - {0}
            ):
                yield f"Where users outnumber uplink symbols, SP pilots follow reuse {reuse}."
        short = (s for point, s in running if point.blocks < UATF_BLOCKS and not s.gmi)
        if any(not properties_of(s, sweep.catalogue, 1).paper for s in short):
            yield f"'{method.label}' has a SINR only from {UATF_BLOCKS} blocks a drop."
    if any(p.system.has_downlink and p.blocks < UATF_BLOCKS for p in sweep.points):
        yield f"The downlink has results only from {UATF_BLOCKS} blocks a drop: raise blocks."
    for name in sweep.grid:
        if name not in read and sweep.catalogue.parameters[name].group == "Method":
            yield f"No method takes {name} from the grid, so no result depends on it."


def _placement(sweep: Sweep) -> Iterator[str]:
    used = {point.system.placement for point in sweep.points}
    for name, readers in _PLACEMENTS_THAT_READ.items():
        changed = name in sweep.grid or sweep.system.get(name, DEFAULTS[name]) != DEFAULTS[name]
        if changed and not used & readers:
            yield f"{name} has no effect without placement: {' or '.join(sorted(readers))}."


def _channels(sweep: Sweep) -> Iterator[str]:
    systems, every = [p.system for p in sweep.points], [s for p in sweep.points for s in p.methods]
    given = {name for name in (*sweep.system, *sweep.grid) if name in sweep.catalogue.declared}
    given = {name for name in given if sweep.system.get(name, "swept") != DEFAULTS.get(name)}
    given |= {name for method in sweep.methods for name in (*method.values, *method.tuned)}
    needs = {
        "angle_spread_deg": ("fading: scattering", any(s.fading == "scattering" for s in systems)),
        "antenna_spacing": (
            "a fading with angles",
            any(sweep.catalogue.fading(s).has_covariances for s in systems),
        ),
        "precoder": ("downlink_snr_db", any(s.has_downlink for s in systems)),
        "weights": ("processing: local", any(s.processing == "local" for s in every)),
        "area_m": ("placement: uniform", any(s.placement == "uniform" for s in systems)),
        "decoder_iterations": ("a code", any(s.is_coded for s in every)),
    }
    for name, (what, met) in needs.items():
        if name in given and name in sweep.catalogue.declared and not met:
            yield f"{name} has no effect without {what}."
    if any(s.is_impaired and s.is_matched_filter for s in every):
        yield "Closed forms are left out under an impairment."
    if any(_assumes_linear_array(sweep, s) for s in systems):
        yield f"{LINEAR_ARRAY_NOTE}."
    for s in dict.fromkeys(s for s in every if not sweep.catalogue.fading(s).white):
        ours = properties_of(s, sweep.catalogue, 1)
        usual = properties_of(replace(s, fading="iid", rician_k_db=None), sweep.catalogue, 1)
        if usual.limit and not ours.limit:
            yield "limit_sinr_db is left out: it is for i.i.d. Rayleigh fading."
        if usual.theory and not ours.theory:
            assumed = "correlated" if usual.limit else "i.i.d."
            yield f"theory_sinr_db of {s.method} is left out: it is for {assumed} Rayleigh fading."


def _codes(sweep: Sweep) -> Iterator[str]:
    for s in dict.fromkeys(s for p in sweep.points for s in p.methods if s.is_coded):
        symbols = properties_of(s, sweep.catalogue, 1).symbols
        k, n = payload(s, symbols), symbols * s.bits_per_symbol
        if (needed := noiseless_iterations(k, n) or 0) > s.decoder_iterations:
            yield (
                f"Even without noise, the code of {k} bits in n = {n} needs {needed} "
                "decoder_iterations: with fewer, nearly every block fails."
            )
