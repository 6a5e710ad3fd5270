"""Decides whether two points of a launch saw the same random draws, so that they can be paired.

Every draw is keyed by the seed, its purpose, the drop and the block, and by no parameter. A user's
place and shadowing are keyed by its cell and its number too, so they stay as long as the cells and
the users do. A block's fading is one run of numbers that a sampler lays out over users and
antennas, so it stays only as long as that layout does. Powers, pilots, partitions and receivers act
on what was drawn, and change none of it.
"""

from collections.abc import Mapping

from spsim.files.kinds import Value

Parameters = Mapping[str, Value]  # as they are stored for a method at a point

UNPAIRED = (
    "An unpaired comparison has a wider interval. Its two sides have other users, random draws or "
    "sample counts, or the metric is a percentile over drops."
)
_NETWORK = ("layout", "placement", "cells", "stations", "users")
# These decide how many basis functions an OFDM grid's channel has, and in which order.
_OFDM_BASIS = (
    *("subcarriers", "ofdm_symbols", "subcarrier_spacing_khz", "carrier_ghz", "speed_kmh"),
    *("delay_spread_ns", "delay_profile", "snr_db"),
)


def share_draws(first: Parameters, second: Parameters, drops: int) -> bool:
    """Tell whether two points have the same users, and the same drops or else the same fading."""

    def same(*names: str) -> bool:
        return all(first.get(name) == second.get(name) for name in names)

    if not same(*_NETWORK):
        return False
    if first["placement"] == "table":
        same_drops = same("gains", "channels")
    else:
        same_drops = all(map(_is_random, (first, second)))
    if drops > 1 and same_drops:
        return True
    if any("subcarriers" in each for each in (first, second)) and not same(*_OFDM_BASIS):
        return False
    return same("channels") and _sampler(first) == _sampler(second)


def _is_random(s: Parameters) -> bool:
    """Tell whether the gains differ from drop to drop."""
    shadowed = s.get("shadowing_db") or s.get("path_loss", "exponent") != "exponent"
    return s["placement"] == "uniform" or bool(shadowed)


def _sampler(s: Parameters) -> tuple[Value, ...]:
    """Return a key that is equal for points whose blocks lay out their numbers in the same way."""
    if s.get("channels"):
        return ("file",)  # fewer antennas are the first ones of the same samples
    if s.get("fading", "iid") != "iid":
        return "correlated", s["antennas"]
    if "rician_k_db" in s or "subcarriers" in s or s.get("layout") == "cell-free":
        return "white", s["antennas"]
    return ("reduced",)  # its triangular factor has the same entries for any number of antennas
