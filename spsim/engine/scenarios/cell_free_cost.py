"""Estimates the memory and the time that a method needs in a cell-free network."""

from spsim.engine.plugins.catalogue import Catalogue
from spsim.model.allocation.pilots import pilot_symbols
from spsim.model.cell_free.allocation import sp_pilot_count
from spsim.model.cell_free.local import TRAINING_BLOCKS
from spsim.model.settings import Settings


def block_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return roughly the memory that one block needs while it is worked on."""
    rows, local = s.stations * s.antennas, s.processing == "local"
    arrays = rows * (3 * s.uplink_symbols + 8 * s.users + 6 * local * s.antennas)
    return 8 * (arrays + s.users * (12 * s.uplink_symbols + 4 * s.users))


def prior_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return what the prior holds for a drop."""
    model = catalogue.fading(s)
    entries = 0 if model.white else (model.link_bytes + 16) * s.antennas**2
    return s.stations * s.users * (entries + 8 * s.antennas + 32)


def estimator_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return what the estimator and the detector hold for a drop."""
    matrix = 16 * _matrix_size(s, catalogue) ** 2
    estimator = 5 * s.stations * s.users * matrix
    if s.processing == "local":
        return estimator + 16 * s.users * _cluster_size(s, catalogue) ** 2
    systems = 1 if s.serving == "all" else s.users
    links = systems * _cluster_size(s, catalogue)
    whiteners = links if s.combiner == "p-mmse" else s.stations
    each = (whiteners + s.stations) * matrix + 8 * (links + systems * s.users)
    return estimator + _kinds_of_bin(s, catalogue) * each


def rough_seconds(s: Settings, catalogue: Catalogue) -> tuple[float, float]:
    """Guess the time per block and per drop. The guess only sizes shards until one is timed."""
    products = s.stations * s.antennas * s.users * (3 * s.uplink_symbols + 2 * s.users)
    if s.processing == "central" and s.combiner != "mr":
        rows, systems = _cluster_size(s, catalogue) * s.antennas, s.users ** (s.serving != "all")
        products += _kinds_of_bin(s, catalogue) * systems * rows * s.users * min(rows, s.users)
    block = 5e-5 + 1.3e-10 * products + 2e-7 * s.is_coded * s.users * s.uplink_symbols
    return block, setup_seconds(s, catalogue, block)


def setup_seconds(s: Settings, catalogue: Catalogue, block_seconds: float) -> float:
    """Guess what every shard of a drop spends on covariances, weights and the GMI's fit."""
    links = 0 if catalogue.fading(s).white else s.stations * s.users
    blocks = s.gmi * max(s.fitting_blocks, 64) + len(TRAINING_BLOCKS) * (s.processing == "local")
    return 3e-3 + links * (4e-5 + 1e-10 * s.antennas**3) + blocks * block_seconds


def _matrix_size(s: Settings, catalogue: Catalogue) -> int:
    return 1 if s.estimator != "mmse" or catalogue.fading(s).white else s.antennas


def _cluster_size(s: Settings, catalogue: Catalogue) -> int:
    """Return the mean number of stations that serve a user, or a little more."""
    if isinstance(s.serving, int):
        return s.serving
    kind = catalogue.receivers[s.method].frame
    if s.serving == "all" or kind == "hybrid":
        return s.stations
    pilots = pilot_symbols(kind, s) or sp_pilot_count(kind, s)
    return min(s.stations * pilots // s.users + 2, s.stations)


def _kinds_of_bin(s: Settings, catalogue: Catalogue) -> int:
    """Return how many sets of combiners a block needs."""
    kind = catalogue.receivers[s.method].frame
    users = s.sp_users if kind == "hybrid" and s.partition == "contaminated" else s.users
    return 1 if s.sp_data == "plain" else 1 + min(users, sp_pilot_count(kind, s))
