"""Every parameter. Validation, the JSON Schema and `docs/parameters.md` all come from here."""

from dataclasses import dataclass, replace

from spsim.engine.plugins import Catalogue
from spsim.network.cells import MAX_CELLS, REUSE_PATTERNS
from spsim.partition import STRATEGIES
from spsim.receivers import FRAME_PARAMETERS
from spsim.settings import Settings, Value
from spsim.stats.metrics import METRICS
from spsim.sweep.kinds import FLAG, Choice, Either, Kind, Number, Text
from spsim.sweep.text import find


@dataclass(frozen=True)
class Parameter:
    kind: Kind
    help: str
    derived: str = ""  # says what the default is, where it is not one fixed value


def _count(low: int, high: float) -> Number:
    return Number(low, high, whole=True)


_QAM = (4, 16, 64, 256)
_MODULATION = Choice(
    (*(f"{order}-qam" for order in _QAM), "gaussian"),
    (("qpsk", "4-qam"), *((f"qam{order}", f"{order}-qam") for order in _QAM)),
)
_METRES = Number(0.001, 1e7)

NETWORK = {
    "cells": Parameter(_count(1, MAX_CELLS), "L: hexagonal cells, numbered ring by ring."),
    "users": Parameter(_count(1, 1000), "K: users in each cell."),
    "placement": Parameter(
        Choice(("uniform", "ring", "table")),
        "Users uniform over the hexagon, equally spaced on a ring, or as a table of gains says.",
    ),
    "cell_radius_m": Parameter(_METRES, "From a base station to a corner of its hexagon."),
    "min_distance_m": Parameter(_METRES, "Uniform users are at least this far from their station."),
    "ring_radius_m": Parameter(_METRES, "The radius of the ring."),
    "ring_angle_deg": Parameter(Number(-360, 360), "The angle of the ring's first user."),
    "path_loss_exponent": Parameter(
        Number(0, 8), "The gain is (cell radius / distance) to this power."
    ),
    "shadowing_db": Parameter(
        Number(0, 30),
        "σ of log-normal shadowing, which is redrawn until each user's own station is strongest.",
    ),
    "gains": Parameter(
        Text(), "A .csv, .npy or .mat table of gains, relative to the sweep file.", "none"
    ),
    "power_control": Parameter(
        Choice(("inversion", "none"), (("off", "none"),)),
        "Inversion makes each user's gain to its own station 1.",
    ),
    "measured_cells": Parameter(_count(1, MAX_CELLS), "The metrics cover the first so many cells."),
}
LINK = {
    "antennas": Parameter(_count(1, 1e9), "M: antennas at each base station."),
    "antennas_per_user": Parameter(_count(1, 1e6), "M/K, in place of `antennas`.", "none"),
    "uplink_symbols": Parameter(_count(1, 10_000), "C_u: uplink symbols in a coherence block."),
    "coherence_symbols": Parameter(
        _count(1, 1e9), "All symbols in a block; only rates depend on it.", "2 × `uplink_symbols`"
    ),
    "snr_db": Parameter(Number(-100, 200), "The noise power is 10^(−snr_db/10)."),
}
METHOD = {
    "modulation": Parameter(_MODULATION, "The data symbols. `qpsk` is `4-qam`."),
    "pilot_reuse": Parameter(Choice(REUSE_PATTERNS), "r: TP pilots take τ = rK symbols."),
    "sp_reuse": Parameter(
        Choice(("auto", *REUSE_PATTERNS)),
        "Pilot reuse in pure SP. Auto is none if LK ≤ C_u, else the largest that fits.",
    ),
    "sp_pilots": Parameter(
        Choice(("dft", "block-diagonal")), "SP pilots over all data symbols, or over K of them."
    ),
    "sp_power": Parameter(Number(1e-6, 1e6), "An SP user's power, relative to a TP user's."),
    "data_fraction": Parameter(
        Either(Choice(("approx", "exact")), Number(0, 1, exclusive=True)),
        "ρ²: the share of an SP user's power in its data. The names are the two sides of (31).",
    ),
    "iterations": Parameter(_count(1, 100), "Rounds of the iterative and joint receivers."),
    "feedback": Parameter(
        Choice(("adaptive", "fixed")), "The rule of Appendix C for who is fed back."
    ),
    "combiner": Parameter(
        Choice(("mr", "zf", "mmse"), (("mf", "mr"), ("mrc", "mr"), ("mmmse", "mmse"))),
        "Matched filter, zero forcing within the cell, or multi-cell MMSE.",
    ),
    "partition": Parameter(Choice(tuple(STRATEGIES)), "How a hybrid system picks its SP users."),
    "managed_cells": Parameter(
        _count(1, MAX_CELLS), "Only users of the first so many cells can be SP.", "min(`cells`, 7)"
    ),
    "sp_radius_m": Parameter(Number(0, 1e7), "Users farther than this from their station are SP."),
    "random_share": Parameter(Number(0, 1), "The share of the managed users that is SP."),
    "node_limit": Parameter(_count(1, 1e9), "Branch-and-bound nodes for each drop, at most."),
}
PARAMETERS = NETWORK | LINK | METHOD
DEFAULTS: dict[str, Value] = {
    name: getattr(Settings(), name) for name, each in PARAMETERS.items() if not each.derived
}

SEED = Number(0, 2.0**64, whole=True)
SAMPLES = _count(1, 1e9)
LABEL = Text(200)

_LETTERS = {
    "M": "antennas",
    "K": "users",
    "L": "cells",
    "Cu": "uplink_symbols",
    "C": "coherence_symbols",
    "r": "pilot_reuse",
    "tau": "pilot_reuse",
    "τ": "pilot_reuse",
    "rho": "data_fraction",
    "ρ": "data_fraction",
    "lambda": "data_fraction",
    "nu": "iterations",
    "P": "modulation",
    "SNR": "snr_db",
    "omega": "sp_power",
}
HINTS = {letter: f"the paper's {letter} is set with '{name}'" for letter, name in _LETTERS.items()}

COLUMNS = ("method", "metric", "value", "low", "high", "drops", "blocks", "note")
_RESERVED = (*PARAMETERS, *METRICS, *COLUMNS, "label", "bits", "name", "seed", "options", "until")


def plugin_parameters(catalogue: Catalogue) -> dict[str, Parameter]:
    """The plug-ins' own parameters, typed by their defaults, and `partition` with their names."""
    kinds: dict[type, Kind] = {bool: FLAG, int: Number(whole=True), float: Number(), str: Text()}
    found: dict[str, Parameter] = {}
    for owner, defaults in catalogue.defaults.items():
        for name, default in defaults.items():
            if find(name, _RESERVED):
                raise ValueError(f"parameter '{name}' of '{owner}' has a built-in name: rename it")
            parameter = Parameter(kinds[type(default)], "", "the plug-in's")
            if found.setdefault(name, parameter) != parameter:
                raise ValueError(f"two plug-ins give '{name}' different types: rename one")
    choice = Choice(tuple(catalogue.strategies))
    return found | {"partition": replace(METHOD["partition"], kind=choice)}


def read_by(method: str, partition: str, catalogue: Catalogue) -> tuple[str, ...]:
    """The method parameters that mean something to a method."""
    receiver = catalogue.receivers[method]
    strategy = catalogue.strategies[partition].reads if receiver.frame == "hybrid" else ()
    return ("modulation", *FRAME_PARAMETERS[receiver.frame], *receiver.reads, *strategy)
