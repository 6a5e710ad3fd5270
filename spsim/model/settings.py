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

    cells: int = network(
        7,
        _CELLS,
        "The network has this many cells, L, each with one base station. They are numbered "
        "outwards from the middle.",
    )
    layout: str = network(
        "hex",
        _LAYOUT,
        "`hex` makes the cells hexagons, and `square` makes them a √L × √L grid of squares. "
        "`cell-free` has no cells: many stations serve each user together, and some defaults "
        "differ.",
    )
    wrap_around: bool = network(
        False,
        FLAG,
        "If this is true, the network repeats in every direction, so that no cell lies at an "
        "edge. Each link then goes to the nearest copy of its station.",
    )
    users: int = network(
        5,
        count(1, 1000),
        "Each cell has this many users, K, each with one antenna. In a cell-free network, K "
        "counts all users.",
    )
    placement: str = network(
        "uniform",
        Choice(("uniform", "ring", "table")),
        "`uniform` spreads the users at random over their cell, anew in each drop. `ring` spaces "
        "them equally on a circle around their station. `table` takes their gains from the file "
        "in `gains`.",
    )
    cell_radius_m: float = network(
        1000.0,
        _METRES,
        "This is the distance from a base station to a corner of its cell, in metres.",
    )
    min_distance_m: float = network(
        100.0,
        _METRES,
        "With `placement: uniform`, every user is at least this many metres from its own station, "
        "measured along the ground.",
    )
    ring_radius_m: float = network(
        800.0,
        _METRES,
        "With `placement: ring`, every user is this many metres from its own station, measured "
        "along the ground.",
    )
    ring_angle_deg: float = network(
        0.0,
        Number(-360, 360),
        "With `placement: ring`, a station sees its first user at this angle, in degrees "
        "counter-clockwise from the x axis.",
    )
    path_loss_exponent: float = network(
        3.0,
        Number(0, 8),
        "With `path_loss: exponent`, a link's gain is (`cell_radius_m` / distance) to this power. "
        "A user at the cell's corner therefore has a gain of 1.",
    )
    shadowing_db: float = network(
        0.0,
        Number(0, 30),
        "This is the standard deviation of each link's log-normal shadowing, in dB, and 0 "
        "switches shadowing off. In cells, a user's shadowing is drawn again until its own "
        "station is its strongest. A `path_loss` in dB has its own value, which applies unless "
        "this one is given.",
    )
    # For `gains` and `channels`, a sweep names a file, and this holds its digest.
    gains: str = network(
        "",
        Text(),
        "This names a .csv, .npy, .mat or .h5 file with the gain of every link, which replaces "
        "the placement and the path loss. The path is relative to the sweep file.",
        derived="none",
    )
    power_control: str | float = on_method(
        "inversion",
        Either(Choice(("inversion", "none"), (("off", "none"),)), Number(0, 1)),
        "Each user's transmit power is divided by its gain to its own station, raised to this "
        "exponent. `inversion` is 1, so that all users reach their own stations equally strongly. "
        "`none` is 0, so that all users send the same power.",
    )
    measured_cells: int = network(
        1,
        _CELLS,
        "The metrics cover the users of this many cells, counted outwards from the middle. The "
        "other cells only interfere.",
    )

    # The catalogue knows the values of parameters with an empty `Choice`, plug-ins' included.
    fading: str = channel(
        "iid",
        Choice(()),
        "This is the model of small-scale fading. `iid` is Rayleigh fading that is independent "
        "between antennas. `scattering` correlates the antennas by local scattering around each "
        "user's direction. `file` takes the samples in `channels`. A plug-in can add other names.",
    )
    angle_spread_deg: float = channel(
        10.0,
        Number(0, 180),
        "With `fading: scattering`, a user's paths arrive at normally distributed azimuths around "
        "its direction. This is their standard deviation, in degrees.",
    )
    antenna_spacing: float = channel(
        0.5,
        Number(0.001, 100),
        "This is the distance between neighbouring antennas of a station, in wavelengths. It "
        "matters only to fading that has angles, and to a line of sight.",
    )
    rician_k_db: float | None = channel(
        None,
        Number(-100, 100),
        "Giving this adds a line of sight to every link. It is the Rician factor κ: the power of "
        "that path relative to the power of the scattered paths, in dB. The link's total gain "
        "stays the same.",
    )
    channels: str = channel(
        "",
        Text(),
        "This names a .npy, .mat or .h5 file of complex channel samples, which replace both the "
        "gains and the fading. The path is relative to the sweep file.",
        derived="none",
    )

    antennas: int = link(100, count(1, 1e9), "Each base station has this many antennas, M.")
    antennas_per_user: int | None = link(
        None,
        count(1, 1e6),
        "Each base station has this many antennas for each user of its cell, M/K. Give it in "
        "place of `antennas` to make M grow with `users`.",
    )
    uplink_symbols: int = link(
        100,
        count(1, 10_000),
        "The uplink takes this many symbols of each coherence block, C_u, for pilots and data "
        "together. On an OFDM grid, the size of the slot sets it.",
    )
    coherence_symbols: int = link(
        200,
        count(1, 1e9),
        "A coherence block has this many symbols, for the uplink and the downlink together. Only "
        "rates depend on it: each is scaled by the share of the block that carries its data.",
        derived="2 × `uplink_symbols`",
    )
    snr_db: float = link(
        10.0,
        Number(-100, 200),
        "This is the uplink SNR at one antenna, in dB, for a user whose gain after power control "
        "is 1. Under `power_control: inversion`, that is every user at its own station. Without "
        "power control and with `path_loss: exponent`, it is a user at the cell's corner.",
    )
    downlink_snr_db: float | None = link(
        None,
        Number(-100, 200),
        "Giving this switches the downlink on. It is the power that a station sends to each user, "
        "relative to that user's noise power, in dB. It is taken before the link's gain, and "
        "power control doesn't change it.",
    )

    modulation: str = on_method(
        "4-qam",
        _MODULATION,
        "The data symbols come from this constellation, at unit mean power. `gaussian` draws them "
        "from a complex normal distribution, so they carry no bits to count. `qpsk` is another "
        "name for `4-qam`.",
    )
    pilot_reuse: int = on_method(
        1,
        Choice(REUSE_PATTERNS),
        "The cells form this many groups, r, and only cells of the same group share TP pilots. "
        "The pilots then take τ = rK symbols of each block.",
        frames=_WITH_TP,
    )
    pilot_symbols: int | None = on_method(
        None,
        count(1, 10_000),
        "TP pilots take this many symbols of each block, τ, which gives τ orthogonal pilots that "
        "every cell may use. Give it in place of `pilot_reuse`. In cells, it must be at least K.",
        frames=_WITH_TP,
    )
    pilot_boost_db: float = on_method(
        0.0,
        Number(-30, 30),
        "This is the power of a TP user's pilot symbols relative to that of its data symbols, in "
        "dB. The user's energy in a block stays the same, so a boost weakens its data.",
        frames=_WITH_TP,
    )
    pilot_assignment: str = on_method(
        "index",
        Choice(()),
        "This rule gives each user its pilot, once in each drop. `index` goes by the users' "
        "numbers, `random` draws the pilots, and `greedy` lowers the pilot contamination step by "
        "step. A plug-in can add other names.",
    )
    powers: str = on_method(
        "full",
        Choice(()),
        "This rule gives each user a share of the power that `power_control` allows it, once in "
        "each drop. `full` gives all of it. `max-min` maximises the lowest SINR, and "
        "`max-product` the product of the SINRs, both as predicted for a matched filter. A "
        "plug-in can add other names.",
    )
    sp_data: str = on_method(
        "plain",
        Choice(("plain", "avoid-own", "avoid-cell")),
        "This says which pilots an SP user's data is kept orthogonal to, so that it doesn't "
        "disturb their channel estimates. `plain` avoids none. `avoid-own` avoids the user's own "
        "pilot, which costs one data symbol of a block. `avoid-cell` avoids the K pilots of its "
        "cell, which costs K.",
        frames=_WITH_SP,
    )
    sp_pilot_count: int | None = on_method(
        None,
        count(1, 10_000),
        "A pure SP system has this many orthogonal pilots, which every cell may use. Give it in "
        "place of `sp_reuse`. In cells, it must be from K to C_u. In a cell-free network it can "
        "be as low as 1, and a hybrid reads it too.",
        frames=_WITH_SP,
    )
    sp_reuse: int | str = on_method(
        "auto",
        Choice(("auto", *REUSE_PATTERNS)),
        "In a pure SP system, the cells form this many groups, and only cells of the same group "
        "share pilots. `auto` gives every user its own pilot if LK ≤ C_u, and otherwise takes the "
        "largest reuse whose pilots fit in C_u symbols.",
        frames=("sp",),
    )
    sp_pilots: str = on_method(
        "dft",
        Choice(("dft", "block-diagonal", "random")),
        "This is the shape of the SP pilots. With `dft`, each is a column of a DFT that spans all "
        "data symbols. With `block-diagonal`, each spans only K of those symbols. `random` pilots "
        "need an OFDM grid.",
        frames=_WITH_SP,
    )
    sp_power: float = on_method(
        1.0,
        Number(1e-6, 1e6),
        "This is an SP user's power, for pilot and data together, relative to a TP user's. It is "
        "a linear ratio, and leaves the noise power as it is.",
        frames=_WITH_SP,
    )
    data_fraction: float | str = on_method(
        "approx",
        Either(Choice(("approx", "exact")), Number(0, 1, exclusive=True)),
        "An SP user puts this share of its power, ρ², into its data, and the rest into its pilot. "
        "`exact` is the share that maximises the paper's bound on a matched filter's SINR, from "
        "its equation (31). `approx` is the paper's approximation of that share.",
        frames=_WITH_SP,
    )
    iterations: int = on_method(
        4,
        count(1, 100),
        "An iterative or joint receiver runs this many rounds. Each round estimates the channels "
        "and then detects the data.",
        methods=("tp-joint", "sp-iterative", "sp-joint"),
    )
    feedback: str = on_method(
        "adaptive",
        Choice(("adaptive", "fixed")),
        "This rule, from the paper's Appendix C, picks the users whose detected data the "
        "iterative receiver subtracts. `adaptive` picks them anew in every round, and `fixed` "
        "picks them once. `sp-joint` reads it because it starts from that receiver's output.",
        methods=("sp-iterative", "sp-joint"),
    )
    estimator: str = on_method(
        "ls",
        Choice(("ls", "mmse", "perfect"), (("lmmse", "mmse"), ("genie", "perfect"))),
        "This is the channel estimator. `ls` is least squares, and `mmse` is the linear MMSE "
        "estimator that knows every link's true covariance. `perfect` gives the receiver the true "
        "channels, for comparison.",
        methods=("tp", "sp", "hybrid"),
    )
    combiner: str = on_method(
        "mr",
        replace(_COMBINER, options=(*_COMBINER.options, "p-mmse")),
        "This is how a station combines its antennas to detect a user. `mr` is the matched "
        "filter, or maximum ratio. `zf` nulls the other users of the cell, and `mmse` suppresses "
        "the users of all cells. `p-mmse`, for cell-free networks, suppresses only the users who "
        "share a serving station with that user.",
        methods=_LINEAR,
    )
    impairment: str = on_method(
        "none",
        Choice(()),
        "This names a plug-in that distorts the received block before the receiver gets it, as a "
        "coarse ADC would. `none` leaves the block as it is.",
    )
    precoder: str = on_method(
        "mr",
        _COMBINER,
        "A station sends to each user in the downlink along the `combiner` of this name, made "
        "from its uplink estimates and scaled to unit norm. It has no effect without "
        "`downlink_snr_db`.",
    )
    payload_bits: int | None = on_method(
        None,
        count(1, 1e9),
        "Giving this switches the 5G NR LDPC code on. Each user then sends one codeword in each "
        "block, which carries this many message bits, k.",
    )
    code_rate: float | None = on_method(
        None,
        Number(0, 1, exclusive=True),
        "Giving this switches the code on, in place of `payload_bits`. It is k/n: the message "
        "bits of a codeword relative to the n bits that a user's data symbols hold.",
    )
    decoder_iterations: int = on_method(
        20,
        count(1, 1000),
        "The LDPC decoder runs at most this many iterations each time that it decodes a codeword.",
    )
    turbo: bool = on_method(
        False,
        FLAG,
        "If this is true, a joint receiver decodes its cell's users in each round, and uses the "
        "decoder's output in the next round. It needs `payload_bits` or `code_rate`.",
        methods=_JOINT,
    )
    partition: str = on_method(
        "greedy",
        Choice(()),
        "This strategy decides, once in each drop, which users of a hybrid system send SP. The "
        "others send TP. A plug-in can add other names.",
        frames=("hybrid",),
    )
    managed_cells: int = on_method(
        7,
        _CELLS,
        "In a hybrid system, only the users of this many cells can be SP, counted outwards from "
        "the middle. The users of the other cells are always TP.",
        derived="min(`cells`, 7)",
        frames=("hybrid",),
    )
    sp_radius_m: float = on_method(
        700.0,
        Number(0, 1e7),
        "With `partition: distance`, a user is SP if it is more than this many metres from its "
        "own station.",
        rules=(("partition", "distance"),),
    )
    random_share: float = on_method(
        0.5,
        Number(0, 1),
        "With `partition: random`, this share of the users who can be SP is drawn to be SP. It is "
        "rounded to whole users.",
        rules=(("partition", "random"),),
    )
    use_overlaps: bool = on_method(
        True,
        FLAG,
        "If this is true, a search for a partition or for pilots takes into account how much the "
        "users' covariances overlap. If it is false, the search uses their gains alone.",
        rules=(("partition", "max-rate"), ("partition", "max-min"), ("pilot_assignment", "greedy")),
    )
    downlink_weight: float = on_method(
        0.0,
        Number(0, 1),
        "`partition: max-rate` maximises a weighted sum of the predicted uplink and downlink "
        "rates. This is the downlink's weight, and the uplink's is 1 minus it.",
        rules=(("partition", "max-rate"),),
    )
    node_limit: int = on_method(
        20_000,
        count(1, 1e9),
        "`partition: optimal` visits at most this many branch-and-bound nodes in each drop. If it "
        "stops there, it returns the best partition so far, which is not proven optimal.",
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
