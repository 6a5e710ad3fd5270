"""Estimates the memory and the time that a method needs in cells with block fading."""

from dataclasses import replace

from spsim.engine.plugins.catalogue import Catalogue
from spsim.model.settings import Settings


def block_bytes(settings: Settings, catalogue: Catalogue) -> int:
    """Return roughly the memory that one block needs while it is worked on."""
    s, receiver = settings, catalogue.receivers[settings.method]
    side = s.all_users + s.uplink_symbols
    if s.is_impaired:  # it is shown with all M antennas
        return 96 * side * (s.antennas + side) + block_bytes(
            replace(s, impairment="none"), catalogue
        )
    if s.sp_data != "plain":  # it has a Gram matrix for each kind of bin
        joint, size = receiver.decides, s.all_users
        kinds = s.uplink_symbols if joint else min(size, s.uplink_symbols)
        columns = size if joint or s.estimator == "perfect" else kinds
        grams = 8 * kinds * columns * (columns * (joint or s.combiner == "mmse") + 4 * s.users)
        return grams + block_bytes(replace(s, sp_data="plain", combiner="mmse"), catalogue)
    if not catalogue.fading(s).white:
        return 16 * side * (3 * s.antennas + side * (2 if receiver.effort >= 10 else 1))
    if receiver.effort < 10 and s.is_matched_filter:  # complex64, and no copies
        return 8 * (s.all_users**2 + 3 * side * min(side, s.uplink_symbols))
    return 16 * side * (4 * side + (4 * s.antennas if receiver.full_antennas else 0))


def prior_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return what a station's prior holds for a drop, with the overlaps that partitions ask for."""
    chooses = any(catalogue.tables[key][name].seconds for key, name in catalogue.rules_of(s))
    stations = catalogue.stations_needed(s) if chooses else 0
    overlaps = 0 if catalogue.fading(s).white else 8 * s.all_users**2 * (3 + 3 * stations)
    return catalogue.fading(s).link_bytes * s.all_users * s.antennas**2 + overlaps


def estimator_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return what an estimator holds for a drop, in double precision.

    Its matrices are real for the built-in models, and complex for a plug-in's.
    """
    if s.estimator != "mmse" or catalogue.fading(s).white:
        return 0
    return (
        (16 if s.fading in catalogue.sources else 8)
        * (s.all_users * (1 if s.sp_data == "plain" else 4) + s.users + 16)
        * s.antennas**2
    )


def rough_seconds(settings: Settings, catalogue: Catalogue) -> tuple[float, float]:
    """Guess the time per block and per drop. The guess only sizes shards until one is timed."""
    s, receiver = settings, catalogue.receivers[settings.method]
    rows = s.all_users + s.uplink_symbols if catalogue.fading(s).white else 3 * s.antennas
    size = rows * (s.all_users + 10) * s.uplink_symbols / 6e5
    effort = (
        receiver.effort * (1 if s.is_matched_filter else 6)
        + s.gmi
        + (1000 if s.is_impaired else 0)
        + 3 * s.is_coded * (1 + 4 * s.turbo)
    )
    block = 1.5e-5 * effort * s.simulated_cells * max(size, 0.2)
    rules = sum(catalogue.tables[key][name].seconds for key, name in catalogue.rules_of(s))
    return block, 5e-6 + rules + setup_seconds(s, catalogue, block)


def setup_seconds(s: Settings, catalogue: Catalogue, block_seconds: float) -> float:
    """Guess the time that every shard of a drop spends on covariances and on the GMI's fit."""
    matrices = (4 if s.estimator == "mmse" else 1) if catalogue.fading(s).has_covariances else 0
    covariances = matrices * s.simulated_cells * s.all_users * (2e-5 + 3e-11 * s.antennas**3)
    return covariances + s.fitting_blocks * block_seconds
