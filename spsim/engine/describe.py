"""What can be said of a method without running it."""

from spsim.engine.plugins import Catalogue
from spsim.link.frame import pilot_symbols
from spsim.settings import Settings
from spsim.stats.metrics import UATF_BLOCKS, Traits


def traits(settings: Settings, catalogue: Catalogue, blocks: int) -> Traits:
    """Which metrics it has with `blocks` blocks a drop, and their constants."""
    s, receiver = settings, catalogue.receivers[settings.method]
    matched, hybrid = receiver.matched and s.combiner == "mr", receiver.frame == "hybrid"
    flags = {
        "paper": matched,
        "uatf": blocks >= UATF_BLOCKS,
        "qam": s.qam_order > 0,
        "hybrid": hybrid,
        "proof": hybrid and catalogue.strategies[s.partition].proves,
        "decides": receiver.decides,
    } | dict.fromkeys(receiver.predicts, matched)
    symbols = s.uplink_symbols - pilot_symbols(receiver.frame, s)
    return Traits(
        has=frozenset(name for name, present in flags.items() if present),
        prelog=symbols / s.coherence_symbols,
        qam_order=s.qam_order,
        bits=s.measured_cells * s.users * symbols * max(s.qam_order.bit_length() - 1, 0),
        users=s.users,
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
