"""What can be said of a method without running it."""

from spsim.link.frame import pilot_symbols
from spsim.plugins.catalogue import Catalogue
from spsim.settings import PER_USER_DROPS, PER_USER_ROWS, Settings
from spsim.stats.measured import UATF_BLOCKS, Traits


def traits(settings: Settings, catalogue: Catalogue, blocks: int) -> Traits:
    """Which metrics it has with `blocks` blocks a drop, and their constants."""
    s, receiver = settings, catalogue.receivers[settings.method]
    matched, hybrid = receiver.matched and s.combiner == "mr", receiver.frame == "hybrid"
    symbols = s.uplink_symbols - pilot_symbols(receiver.frame, s)
    listed = max(min(PER_USER_DROPS, PER_USER_ROWS // s.measured_users), 1)
    return Traits(
        paper=matched,
        uatf=blocks >= UATF_BLOCKS,
        theory=matched and receiver.theory,
        limit=matched and receiver.limit,
        hybrid=hybrid,
        proves=hybrid and catalogue.strategies[s.partition].proves,
        decides=receiver.decides,
        qam_order=s.qam_order,
        symbols=symbols,
        prelog=symbols / s.coherence_symbols,
        users=s.users,
        measured_users=s.measured_users,
        per_user_drops=s.per_user_drops or listed,
        own_metrics=tuple((name, catalogue.metrics[name].at(s)) for name in s.own_metrics),
    )


def block_bytes(settings: Settings, catalogue: Catalogue) -> int:
    """Roughly the memory that one block needs while it is worked on."""
    s, receiver = settings, catalogue.receivers[settings.method]
    side = s.all_users + s.uplink_symbols
    if receiver.effort < 10 and s.combiner == "mr":  # complex64, and no copies
        return 8 * (s.all_users**2 + 3 * side * min(side, s.uplink_symbols))
    return 16 * side * (4 * side + (4 * s.antennas if receiver.full_antennas else 0))


def rough_seconds(settings: Settings, catalogue: Catalogue) -> tuple[float, float]:
    """A guess at the time per block and per drop. It only sizes shards until one is timed."""
    s, receiver = settings, catalogue.receivers[settings.method]
    size = (s.all_users + s.uplink_symbols) * (s.all_users + 10) * s.uplink_symbols / 6e5
    effort = receiver.effort * (1 if s.combiner == "mr" else 8)
    per_drop = catalogue.strategies[s.partition].seconds if receiver.frame == "hybrid" else 5e-6
    return 1.5e-5 * effort * s.measured_cells * max(size, 0.2), per_drop
