"""Works out the SNR that absolute gains and powers lead to, so that a slip is seen at once."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsim.engine.scenarios import scenario_of
from spsim.files.kinds import show
from spsim.model.settings import DECLARED, Settings
from spsim.sweep.model import Point, Sweep
from spsim.sweep.physical import has_absolute_model

HOPELESS_DB = -40  # a received SNR at which nothing can be measured
_UNHEARD_OF_DB = 80
_DROPS, _USERS, _NETWORKS = 200, 5000, 64  # what is drawn for a median, and for a sweep, at most
_NETWORK = tuple(name for name, each in DECLARED.items() if each.group == "Network")


class Level(NamedTuple):
    """Holds the measured users' median SNR at one antenna, under one power control at one point."""

    settings: Settings
    uplink_db: float
    downlink_db: float | None


def levels(sweep: Sweep) -> list[Level]:
    """Return the levels of the points that have a power in dBm or a path loss in dB.

    A grid of very many networks is sampled evenly, with both of its ends.
    """
    networks: dict[object, list[Point]] = {}
    for point in sweep.points:
        s = point.system
        if point.methods and (s.tx_power_dbm is not None or has_absolute_model(s)):
            key = *s.values(_NETWORK).items(), s.channels, s.channels and s.antennas
            networks.setdefault(key, []).append(point)
    groups = list(networks.values())
    chosen = np.linspace(0, len(groups) - 1, min(len(groups), _NETWORKS)).round().astype(int)
    return [level for i in chosen for level in _levels(groups[i], sweep.seed)]


def _levels(points: list[Point], seed: int) -> Iterator[Level]:
    """The points share their network, and its first drops are those that will be simulated."""
    first = points[0]
    count = min(first.drops, _DROPS, max(_USERS // first.system.all_users, 1))
    table = first.table and first.table.of_drops(0, count)
    drops = scenario_of(first.system).draw_drops(first.system, seed, range(count), 1, table)
    measured, gains_db = slice(first.system.measured_users), {}
    own_db = float(np.median(10 * np.log10(drops.own[:, measured])))
    for point in points:
        for s in {s.control_exponent: s for s in point.methods}.values():
            if (key := (s.control_exponent, s.tx_power_dbm is None)) not in gains_db:
                received = drops.own * replace(drops, settings=s).control
                gains_db[key] = float(np.median(10 * np.log10(received[:, measured])))
            downlink = None if s.downlink_snr_db is None else s.downlink_snr_db + own_db
            yield Level(s, s.snr_db + gains_db[key], downlink)


def _span(values: list[float]) -> str:
    low, high = (f"{round(value, 1) + 0.0:.1f}" for value in (min(values), max(values)))
    return f"{low} dB" if low == high else f"{low} to {high} dB"


def snr_lines(sweep: Sweep) -> Iterator[str]:
    """Yield the line that gives the median SNR, unless the sweep has no physical units."""
    found, controls = levels(sweep), dict[str, list[float]]()
    for level in found:
        controls.setdefault(show(level.settings.power_control), []).append(level.uplink_db)
    parts = [f"{_span(values)} with power_control: {name}" for name, values in controls.items()]
    if downlinks := [level.downlink_db for level in found if level.downlink_db is not None]:
        parts.append(f"{_span(downlinks)} in the downlink")
    if parts:
        cell_free = all(level.settings.is_cell_free for level in found)
        where = "each station, summed over them," if cell_free else "its own station"
        yield f"The median SNR of a user at one antenna of {where} is {'; '.join(parts)}."


def level_notes(sweep: Sweep) -> Iterator[str]:
    """Yield a note where even the best point is hopeless, or even the worst is unheard of."""
    found = levels(sweep)
    for exponent in sorted({level.settings.control_exponent for level in found}):
        same = [level for level in found if level.settings.control_exponent == exponent]
        worst, best = (pick(same, key=lambda level: level.uplink_db) for pick in (min, max))
        opening = f"With power_control: {show(best.settings.power_control)}, the median SNR is"
        if best.uplink_db < HOPELESS_DB:
            yield f"{opening} {best.uplink_db:.0f} dB, so the noise drowns it: {_raise(best)}."
        elif worst.uplink_db > _UNHEARD_OF_DB:
            yield f"{opening} {worst.uplink_db:.0f} dB, which no real link has: {_lower(worst)}."
    downlinks = [
        (level.downlink_db, level.settings.downlink_snr_db or 0)
        for level in found
        if level.downlink_db is not None
    ]
    if downlinks and (loudest := max(downlinks))[0] < HOPELESS_DB:
        yield (
            f"The downlink's median SNR is {loudest[0]:.0f} dB. downlink_snr_db is the power sent "
            "to a user over the noise, before the path loss: raise it to "
            f"{loudest[1] - loudest[0]:.0f} or so."
        )


def _raise(level: Level) -> str:
    if level.settings.tx_power_dbm is None:
        return "set tx_power_dbm in place of snr_db"
    if level.settings.control_exponent:
        return (
            "the weakest user sets everyone's level, so lower power_control or raise tx_power_dbm"
        )
    return "check tx_power_dbm, bandwidth_mhz and the gains"


def _lower(level: Level) -> str:
    if level.settings.tx_power_dbm is None:
        return "power control removes the path loss, so set tx_power_dbm in place of snr_db"
    if level.settings.placement == "table":
        return "tx_power_dbm needs a file that holds the path loss, so use snr_db if it has none"
    return "check tx_power_dbm, bandwidth_mhz and the distances"
