"""Theorem 2's system: a TP network whose first cell takes on C_u − τ more users, all of them SP.

No sweep can describe it, since its cells differ in size.
"""

from dataclasses import replace

import numpy as np

from spsim.arrays import Array
from spsim.link.frame import build_frame
from spsim.link.observation import observe
from spsim.link.sampler import Blocks, draw_data, draw_fading
from spsim.link.station import build_station
from spsim.network.drops import draw_drops
from spsim.receivers import ls
from spsim.settings import Settings
from spsim.stats import score
from spsim.stats.metrics import Traits
from spsim.stats.summary import Summary, summarise
from spsim.stats.tally import Tally


def simulate_added_users(s: Settings, blocks: int, seed: int) -> tuple[Summary, Summary, Summary]:
    """The cell's TP users without the added ones, the same with them, and all its users."""
    plain = build_frame("hybrid", s, 1, np.zeros((1, s.all_users), bool))
    added, own = plain.data_symbols, s.users + plain.data_symbols

    def with_added(values: Array, new: object) -> Array:
        return np.insert(values, [s.users] * added, np.asarray(new), axis=1)

    pilots = with_added(plain.pilot, plain.pilot_symbols + np.arange(added))
    frame = replace(plain, pilot=pilots, sp=with_added(plain.sp, True))
    gains = draw_drops(s, seed, range(1), 1).gains[:, 0]
    stations = (
        build_station(s, frame, 0, with_added(gains, 0.0)),
        build_station(replace(s, users=own), frame, 0, with_added(gains, 1.0)),
    )
    plans = [ls.prepare(station, s) for station in stations]
    flat = replace(s, cells=1, users=s.all_users + added)
    sums = np.zeros((2, blocks, own, score.FIELDS))
    for block in np.array_split(np.arange(blocks), -(-blocks // 16)):
        batch = Blocks(seed, np.zeros_like(block), block)
        data, fading = draw_data(flat, batch), draw_fading(flat, batch, 0, own)
        for station, plan, total in zip(stations, plans, sums, strict=True):
            slots = np.array([station.users])
            found = plan.detect(observe(station, batch, batch.drop, data, fading, slots, False))
            detected, truth = (
                (found.symbols, found.channels),
                (data, fading.channels, station.gains),
            )
            score.score(detected, truth, 0, s.antennas, s.qam_order, batch.drop, block, total)

    def summary(total: Array) -> Summary:
        prelog = added / s.coherence_symbols
        traits = Traits(has=frozenset({"paper"}), prelog=prelog, qam_order=0, bits=0, users=s.users)
        tally = Tally.of_blocks(range(blocks), total, {"sir": np.ones((1, 1))})
        return summarise(tally, traits, blocks)

    return summary(sums[0, :, : s.users]), summary(sums[1, :, : s.users]), summary(sums[1])
