"""Declares every parameter once, with its default, its range, its meaning and who reads it.

Validation, the JSON Schema, `docs/parameters.md` and the keys of saved shards all come from here.
"""

from dataclasses import dataclass, fields, replace

from spsim.files.kinds import FLAG, Choice, Either, Number, Text, Value
from spsim.model.parameters.base import Parameter, channel, count, link, network, on_method
from spsim.model.parameters.cell_free import CELL_FREE, CellFreeParameters
from spsim.model.parameters.ofdm import OfdmParameters
from spsim.model.parameters.physical import PhysicalParameters

MAX_CELLS = 127
REUSE_PATTERNS = (1, 2, 3, 4, 7)
PER_USER_DROPS, PER_USER_ROWS = 1000, 100_000  # by default, the per-user table ends at either

_METRES, _CELLS = Number(0.001, 1e7), count(1, MAX_CELLS)
_QAM = (4, 16, 64, 256)
_MODULATION = Choice(
    (*(f"{order}-qam" for order in _QAM), "gaussian"),
    (("qpsk", "4-qam"), *((f"qam{order}", f"{order}-qam") for order in _QAM)),
)
_COMBINER = Choice(("mr", "zf", "mmse"), (("mf", "mr"), ("mrc", "mr"), ("mmmse", "mmse")))
_LAYOUT = Choice(("hex", "square", CELL_FREE), (("hexagon", "hex"), ("hexagonal", "hex")))
_WITH_TP, _WITH_SP = ("tp", "hybrid"), ("sp", "hybrid")
_LINEAR, _JOINT = ("tp", "tp-ls", "sp", "sp-ls", "hybrid"), ("tp-joint", "sp-joint")


@dataclass(frozen=True, kw_only=True)
class Settings(CellFreeParameters, OfdmParameters, PhysicalParameters):
    """Holds all that decides the numbers of one method at one point of a sweep."""

    method: str = "tp-ls"

    cells: int = network(7, _CELLS, "L: cells, numbered outwards from the middle.")
    layout: str = network(
        "hex",
        _LAYOUT,
        "Cells are hexagons or a √L × √L grid of squares. In a cell-free network, many stations "
        "serve each user together, and some defaults differ.",
    )
    wrap_around: bool = network(False, FLAG, "Each link goes to a station's nearest image.")
    users: int = network(5, count(1, 1000), "K: users in each cell.")
    placement: str = network(
        "uniform",
        Choice(("uniform", "ring", "table")),
        "Users uniform over the cell, equally spaced on a ring, or as a table of gains says.",
    )
    cell_radius_m: float = network(1000.0, _METRES, "From a base station to a corner of its cell.")
    min_distance_m: float = network(
        100.0, _METRES, "Uniform users are at least this far from their station."
    )
    ring_radius_m: float = network(800.0, _METRES, "The radius of the ring.")
    ring_angle_deg: float = network(0.0, Number(-360, 360), "The angle of the ring's first user.")
    path_loss_exponent: float = network(
        3.0, Number(0, 8), "The gain is (cell radius / distance) to this power."
    )
    shadowing_db: float = network(
        0.0,
        Number(0, 30),
        "σ of log-normal shadowing, which is redrawn until each user's own station is strongest. "
        "If it is given, it replaces the σ of a `path_loss` in dB.",
    )
    # For `gains` and `channels`, a sweep names a file, and this holds its digest.
    gains: str = network(
        "",
        Text(),
        "A .csv, .npy, .mat or .h5 table of gains, relative to the sweep file.",
        derived="none",
    )
    power_control: str | float = on_method(
        "inversion",
        Either(Choice(("inversion", "none"), (("off", "none"),)), Number(0, 1)),
        "A user's gains are divided by its own to this power: 1 for inversion, 0 for none.",
    )
    measured_cells: int = network(1, _CELLS, "The metrics cover the first so many cells.")

    # The catalogue knows the values of parameters with an empty `Choice`, plug-ins' included.
    fading: str = channel(
        "iid", Choice(()), "The model of small-scale fading, or a plug-in's name."
    )
    angle_spread_deg: float = channel(10.0, Number(0, 180), "σ of the angles in local scattering.")
    antenna_spacing: float = channel(0.5, Number(0.001, 100), "In wavelengths.")
    rician_k_db: float | None = channel(
        None, Number(-100, 100), "Adds a line of sight, with this κ."
    )
    channels: str = channel("", Text(), "A .npy, .mat or .h5 file of samples.", derived="none")

    antennas: int = link(100, count(1, 1e9), "M: antennas at each base station.")
    antennas_per_user: int | None = link(None, count(1, 1e6), "M/K, in place of `antennas`.")
    uplink_symbols: int = link(100, count(1, 10_000), "C_u: uplink symbols in a coherence block.")
    coherence_symbols: int = link(
        200,
        count(1, 1e9),
        "All symbols in a block; only rates depend on it.",
        derived="2 × `uplink_symbols`",
    )
    snr_db: float = link(10.0, Number(-100, 200), "The noise power is 10^(−snr_db/10).")
    downlink_snr_db: float | None = link(
        None, Number(-100, 200), "Switches the downlink on: each user's power over the noise."
    )

    modulation: str = on_method("4-qam", _MODULATION, "The data symbols. `qpsk` is `4-qam`.")
    pilot_reuse: int = on_method(
        1, Choice(REUSE_PATTERNS), "r: TP pilots take τ = rK symbols.", frames=_WITH_TP
    )
    pilot_symbols: int | None = on_method(
        None,
        count(1, 10_000),
        "τ: the number of TP pilots and of their symbols, from K up. It replaces `pilot_reuse`.",
        frames=_WITH_TP,
    )
    pilot_boost_db: float = on_method(
        0.0,
        Number(-30, 30),
        "A TP user's pilot power over its data power, in dB. Its energy in a block stays the same.",
        frames=_WITH_TP,
    )
    pilot_assignment: str = on_method(
        "index", Choice(()), "How each cell picks its users' pilots, or a plug-in's name."
    )
    powers: str = on_method(
        "full", Choice(()), "How each user's share of full power is chosen, or a plug-in's name."
    )
    sp_data: str = on_method(
        "plain",
        Choice(("plain", "avoid-own", "avoid-cell")),
        "Whether an SP user's data fills the block, avoids its own pilot, or avoids its cell's.",
        frames=_WITH_SP,
    )
    sp_pilot_count: int | None = on_method(
        None,
        count(1, 10_000),
        "The number of pilots in pure SP, from K up to C_u. It replaces `sp_reuse`. In a cell-free "
        "network it can be from 1 up, and a hybrid reads it too.",
        frames=_WITH_SP,
    )
    sp_reuse: int | str = on_method(
        "auto",
        Choice(("auto", *REUSE_PATTERNS)),
        "Pilot reuse in pure SP. Auto is none if LK ≤ C_u, else the largest that fits.",
        frames=("sp",),
    )
    sp_pilots: str = on_method(
        "dft",
        Choice(("dft", "block-diagonal", "random")),
        "SP pilots are DFT columns over all data symbols or over K of them, or on a grid random.",
        frames=_WITH_SP,
    )
    sp_power: float = on_method(
        1.0, Number(1e-6, 1e6), "An SP user's power, relative to a TP user's.", frames=_WITH_SP
    )
    data_fraction: float | str = on_method(
        "approx",
        Either(Choice(("approx", "exact")), Number(0, 1, exclusive=True)),
        "ρ²: the share of an SP user's power in its data. The names are the two sides of (31).",
        frames=_WITH_SP,
    )
    iterations: int = on_method(
        4,
        count(1, 100),
        "Rounds of the iterative and joint receivers.",
        methods=("tp-joint", "sp-iterative", "sp-joint"),
    )
    feedback: str = on_method(
        "adaptive",
        Choice(("adaptive", "fixed")),
        "The rule of Appendix C for who is fed back.",
        methods=("sp-iterative", "sp-joint"),
    )
    estimator: str = on_method(
        "ls",
        Choice(("ls", "mmse", "perfect"), (("lmmse", "mmse"), ("genie", "perfect"))),
        "Least squares, MMSE with the true covariances, or the true channels themselves.",
        methods=("tp", "sp", "hybrid"),
    )
    combiner: str = on_method(
        "mr",
        replace(_COMBINER, options=(*_COMBINER.options, "p-mmse")),
        "Matched filter, zero forcing within the cell, multi-cell MMSE, or a cell-free network's "
        "partial MMSE.",
        methods=_LINEAR,
    )
    impairment: str = on_method(
        "none", Choice(()), "The name of a plug-in that changes Y before the receiver gets it."
    )
    precoder: str = on_method("mr", _COMBINER, "The downlink's, named as the combiners are.")
    payload_bits: int | None = on_method(None, count(1, 1e9), "k: switches the LDPC code on.")
    code_rate: float | None = on_method(None, Number(0, 1, exclusive=True), "k/n, in place of k.")
    decoder_iterations: int = on_method(20, count(1, 1000), "Of the LDPC decoder, at most.")
    turbo: bool = on_method(False, FLAG, "Decode in each round of the receiver.", methods=_JOINT)
    partition: str = on_method(
        "greedy", Choice(()), "How a hybrid system picks its SP users.", frames=("hybrid",)
    )
    managed_cells: int = on_method(
        7,
        _CELLS,
        "Only users of the first so many cells can be SP.",
        derived="min(`cells`, 7)",
        frames=("hybrid",),
    )
    sp_radius_m: float = on_method(
        700.0,
        Number(0, 1e7),
        "Users farther than this from their station are SP.",
        rules=(("partition", "distance"),),
    )
    random_share: float = on_method(
        0.5,
        Number(0, 1),
        "The share of the managed users that is SP.",
        rules=(("partition", "random"),),
    )
    use_overlaps: bool = on_method(
        True,
        FLAG,
        "Search with the covariances, or on gains alone.",
        rules=(("partition", "max-rate"), ("partition", "max-min"), ("pilot_assignment", "greedy")),
    )
    downlink_weight: float = on_method(
        0.0,
        Number(0, 1),
        "The downlink's share in the predicted rate.",
        rules=(("partition", "max-rate"),),
    )
    node_limit: int = on_method(
        20_000,
        count(1, 1e9),
        "Branch-and-bound nodes for each drop, at most.",
        rules=(("partition", "optimal"),),
    )

    # Not parameters, but set by the sweep.
    options: tuple[tuple[str, Value], ...] = ()  # plug-ins' own parameters
    fitting_blocks: int = 0  # of `rate_gmi`, if that is computed
    own_metrics: tuple[str, ...] = ()  # the plug-ins' metrics that it has
    per_user_drops: int | None = None  # drops whose per-user values are kept; None: the default

    @property
    def all_users(self) -> int:
        """Return N = LK."""
        return self.cells * self.users

    @property
    def is_cell_free(self) -> bool:
        """Tell whether the layout is cell-free. The engine then sees one cell of all users."""
        return self.layout == CELL_FREE

    @property
    def measured_users(self) -> int:
        return self.measured_cells * self.users

    @property
    def noise_power(self) -> float:
        """Return σ²."""
        return float(10 ** (-self.snr_db / 10))

    @property
    def downlink_noise_power(self) -> float:
        return float(10 ** (-(self.downlink_snr_db or 0) / 10))

    @property
    def gmi(self) -> bool:
        return self.fitting_blocks > 0

    @property
    def has_downlink(self) -> bool:
        return self.downlink_snr_db is not None

    @property
    def simulated_cells(self) -> int:
        """Return how many stations are simulated. In the downlink, every station sends."""
        return self.cells if self.has_downlink else self.measured_cells

    @property
    def is_matched_filter(self) -> bool:
        """Tell whether the combiner is the paper's, a matched filter on LS estimates."""
        return self.combiner == "mr" and self.estimator == "ls" and self.sp_data == "plain"

    @property
    def is_impaired(self) -> bool:
        return self.impairment != "none"

    @property
    def is_coded(self) -> bool:
        return bool(self.payload_bits or self.code_rate)

    @property
    def control_exponent(self) -> float:
        named: dict[object, float] = {"inversion": 1.0, "none": 0.0}
        return float(named.get(self.power_control, self.power_control))

    @property
    def qam_order(self) -> int:
        """Return the number of points in the constellation, or 0 for Gaussian data."""
        return 0 if self.modulation == "gaussian" else int(self.modulation.split("-")[0])

    @property
    def bits_per_symbol(self) -> int:
        return max(self.qam_order.bit_length() - 1, 0)

    def values(self, names: tuple[str, ...]) -> dict[str, Value]:
        """Return the values of these parameters, a plug-in's own included, unless they are off."""
        every = vars(self) | dict(self.options)
        return {name: every[name] for name in names if every[name] is not None}


_FIELDS = sorted(fields(Settings), key=lambda each: each.name not in Settings.__annotations__)
DECLARED: dict[str, Parameter] = {f.name: f.metadata["parameter"] for f in _FIELDS if f.metadata}
SHARED = tuple(name for name, each in DECLARED.items() if each.group != "Method")
DEFAULTS = Settings().values(tuple(name for name, each in DECLARED.items() if not each.derived))
# Each pair gives one thing in two ways. A method's own way wins over the system's.
ALTERNATIVES = (
    {"payload_bits", "code_rate"},
    {"pilot_reuse", "pilot_symbols"},
    {"sp_reuse", "sp_pilot_count"},
)
# Only the names of the first release are reserved. A plug-in that has a later name for a parameter
# of its own keeps it.
RESERVED = (
    *("cells", "users", "placement", "cell_radius_m", "min_distance_m", "ring_radius_m"),
    *("ring_angle_deg", "path_loss_exponent", "shadowing_db", "gains", "power_control"),
    *("measured_cells", "antennas", "antennas_per_user", "uplink_symbols", "coherence_symbols"),
    *("snr_db", "modulation", "pilot_reuse", "sp_reuse", "sp_pilots", "sp_power", "data_fraction"),
    *("iterations", "feedback", "combiner", "partition", "managed_cells", "sp_radius_m"),
    *("random_share", "node_limit"),
)

_LETTERS = {
    "M": "antennas",
    "K": "users",
    "L": "cells",
    "Cu": "uplink_symbols",
    "C": "coherence_symbols",
    "r": "pilot_reuse",
    "tau": "pilot_symbols",
    "τ": "pilot_symbols",
    "rho": "data_fraction",
    "ρ": "data_fraction",
    "lambda": "data_fraction",
    "nu": "iterations",
    "P": "modulation",
    "SNR": "snr_db",
    "omega": "sp_power",
}
HINTS = {letter: f"the paper's {letter} is set with '{name}'" for letter, name in _LETTERS.items()}
