"""Estimates the memory and the time that a method needs on an OFDM grid."""

from typing import NamedTuple

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.scenarios import cell_cost
from spsim.model.ofdm.correlation import Correlation, lost_share
from spsim.model.settings import Settings

_FINE_SHARE = 1e-8  # what a basis may lose at an SNR of 60 dB, which serves where gains are unknown
_OPERATIONS = 3e9  # complex products a second, roughly


class _Sizes(NamedTuple):
    elements: int  # G
    users: int  # N
    virtual: int  # N·J
    rows: int

    @classmethod
    def of(cls, s: Settings, catalogue: Catalogue) -> "_Sizes":
        unit_gains = s.control_exponent == 1 and s.tx_power_dbm is None
        share = lost_share(s.all_users * max(s.sp_power, 1), s.noise_power)
        virtual = s.all_users * Correlation.of(s).size(share if unit_gains else _FINE_SHARE)
        reduced = catalogue.fading(s).white and not (
            catalogue.receivers[s.method].full_antennas or s.is_impaired
        )
        rows = min(s.antennas, s.uplink_symbols + virtual) if reduced else s.antennas
        return cls(s.uplink_symbols, s.all_users, virtual, rows)


def block_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return roughly the memory that one slot needs while it is worked on, in double precision."""
    elements, users, virtual, rows = _Sizes.of(s, catalogue)
    receiver = catalogue.receivers[s.method]
    numbers = rows * (3 * elements + 4 * virtual) + elements * (virtual + 8 * users)
    numbers += users * rows * s.grid_shape[1] * (2 + s.dmrs_symbols)
    numbers += elements * users * (users // 2 + 3 * s.users)
    if s.method in catalogue.sources:
        numbers += 5 * s.users * rows * elements
    elif receiver.decides:
        numbers += 5 * elements * virtual + 3 * virtual**2
    elif s.estimator == "ls":  # the estimates of the cell's users, on every element
        numbers += 3 * s.users * rows * elements
    return 16 * numbers


def prior_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return what a station's prior holds for a drop."""
    return cell_cost.prior_bytes(s, catalogue)


def estimator_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return what a method's pilots and filters take for a drop, while they are worked out."""
    elements, users, virtual, _ = _Sizes.of(s, catalogue)
    numbers = 6 * users * elements
    if s.estimator == "mmse" or catalogue.receivers[s.method].decides:
        numbers += 5 * elements * virtual + 2 * virtual**2
    if s.sp_data != "plain":
        numbers += 2 * elements * virtual + 4 * elements**2 * (s.estimator == "mmse")
    return 16 * numbers


def rough_seconds(s: Settings, catalogue: Catalogue) -> tuple[float, float]:
    """Guess the time per slot and per drop. The guess only sizes shards until one is timed."""
    elements, users, virtual, rows = _Sizes.of(s, catalogue)
    work = elements * rows * (3 * virtual + users**2 / 2)
    if catalogue.receivers[s.method].decides:
        work = s.iterations * (work + 2 * elements * virtual**2)
    decoding = 2e-7 * elements * s.users * s.is_coded * (1 + s.turbo * s.iterations)
    block = s.simulated_cells * (5e-4 + work / _OPERATIONS + decoding)
    rules = sum(catalogue.tables[key][name].seconds for key, name in catalogue.rules_of(s))
    return block, rules + setup_seconds(s, catalogue, block)


def setup_seconds(s: Settings, catalogue: Catalogue, block_seconds: float) -> float:
    """Guess the time that every shard of a drop spends on its filters and on the GMI's fit."""
    elements, _, virtual, _ = _Sizes.of(s, catalogue)
    coloured = elements**3 / 3 if s.sp_data != "plain" else 0
    work = 4 * elements * virtual**2 + coloured if s.estimator == "mmse" else 0
    filters = s.simulated_cells * (1e-3 + work / _OPERATIONS)
    return filters + cell_cost.setup_seconds(s, catalogue, block_seconds)
