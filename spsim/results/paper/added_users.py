"""Theorem 2's system: a TP network whose first cell takes on C_u − τ more users, all of them SP.

No sweep can describe it, since its cells differ in size.
"""

from dataclasses import replace

import numpy as np

from spsim.engine.receiver_group import BlockBatch, ReceiverGroup
from spsim.engine.stats import score
from spsim.engine.stats.measured import DropProperties, MethodProperties
from spsim.engine.stats.summarise import summarise
from spsim.engine.stats.summary import Summary
from spsim.engine.stats.tally import Tally
from spsim.kernels.arrays import Array
from spsim.model.allocation.frame import build_frame
from spsim.model.channel.base import Blocks, StationLinks
from spsim.model.channel.iid import ReducedSampler
from spsim.model.link.station import build_station
from spsim.model.network.drops import draw_drops
from spsim.model.receivers import ls
from spsim.model.settings import Settings


def simulate_added_users(s: Settings, blocks: int, seed: int) -> tuple[Summary, Summary, Summary]:
    """The cell's TP users without the added ones, the same with them, and all its users."""
    plain = build_frame("hybrid", s, 1, np.zeros((1, s.all_users), bool))
    added, own = plain.data_symbols, s.users + plain.data_symbols

    def with_added(values: Array, new: object) -> Array:
        return np.insert(values, [s.users] * added, np.asarray(new), axis=1)

    pilots = with_added(plain.pilot, plain.pilot_symbols + np.arange(added))
    frame = replace(plain, pilot=pilots, sp=with_added(plain.sp, True))
    drops = draw_drops(s, seed, range(1), 1)
    gains = drops.gains[:, 0]
    stations = (
        build_station(s, frame, 0, with_added(gains, 0.0)),
        build_station(replace(s, users=own), frame, 0, with_added(gains, 1.0)),
    )
    flat = replace(s, cells=1, users=s.all_users + added)
    listeners = [
        ReceiverGroup(each, flat, {i: ls.prepare(each, s)}) for i, each in enumerate(stations)
    ]
    channel, sums = (
        ReducedSampler(StationLinks(flat, seed, 0, drops)),
        np.zeros((2, blocks, own, score.FIELDS)),
    )
    for block in np.array_split(np.arange(blocks), -(-blocks // 16)):
        drop = np.zeros_like(block)
        batch = BlockBatch(Blocks(seed, drop, block), drop, block % 2, block)
        fading = channel.draw(batch.blocks, own)
        for listener in listeners:
            for i, found, seen, channels, *_ in listener.hear(batch, fading):
                compared = found.symbols, found.channels, seen.data, channels
                score.score(listener.station, s.qam_order, *compared, batch.drop, block, sums[i])

    def summary(total: Array) -> Summary:
        users, prelog = total.shape[1], added / s.coherence_symbols
        traits = MethodProperties(
            paper=True, symbols=added, prelog=prelog, users=users, measured_users=users
        )
        ones, no = np.ones((1, users)), np.zeros((1, users), bool)
        facts = DropProperties(gain=ones, sir=ones, sp=no, precision_exceeded=no)
        return summarise(Tally.of_blocks(np.arange(blocks), total, facts), traits, blocks)

    return summary(sums[0, :, : s.users]), summary(sums[1, :, : s.users]), summary(sums[1])
