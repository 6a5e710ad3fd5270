"""Simulates Theorem 2's system, a TP network whose first cell takes on C_u − τ more SP users.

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
from spsim.model.allocation.base import Allocation, build_allocation
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.pilots import by_index
from spsim.model.channel.base import Blocks, StationLinks
from spsim.model.channel.iid import ReducedSampler
from spsim.model.link.station import Station
from spsim.model.network.drops import draw_drops
from spsim.model.receivers.fused import matched_filter
from spsim.model.settings import Settings


def simulate_added_users(s: Settings, blocks: int, seed: int) -> tuple[Summary, Summary, Summary]:
    """Summarise the cell's TP users without the added ones, the same with them, and all users."""
    drops, nobody = draw_drops(s, seed, range(1), 1), np.zeros((1, s.all_users), bool)
    plain = build_allocation(
        Frame.of("hybrid", s), s, by_index("tp", s)[None], drops.control, nobody
    )
    added, own = plain.frame.data_symbols, s.users + plain.frame.data_symbols

    def with_added(values: Array, new: object) -> Array:
        return np.insert(values, [s.users] * added, np.asarray(new), axis=-1)

    flat = replace(s, cells=1, users=s.all_users + added)
    links = StationLinks(
        flat, seed, 0, replace(drops, path_gains=with_added(drops.path_gains, 1.0))
    )
    pilots = with_added(plain.pilot, plain.frame.pilot_symbols + np.arange(added))
    prior, groups = ReducedSampler(links), []
    for i in (0, 1):  # the added users are silent and in a cell of their own, or join cell 0
        served = with_added(plain.power, i * s.sp_power), with_added(2 * plain.station, 1 - i)
        station = Station(
            Allocation(plain.frame, pilots, with_added(plain.sp, True), *served), prior
        )
        groups.append(
            ReceiverGroup(station, flat, receivers={i: matched_filter.prepare(station, s)})
        )
    sums = np.zeros((2, blocks, own, score.FIELDS))
    for block in np.array_split(np.arange(blocks), -(-blocks // 16)):
        drop = np.zeros_like(block)
        batch = BlockBatch(Blocks(seed, drop, block), drop, block % 2, block)
        fading = prior.draw(batch.blocks, own)
        for out in (out for group in groups for out in group.run(batch, fading)):
            score.score(out.found, out.truth, s.qam_order, block, sums[out.method])

    def summary(total: Array) -> Summary:
        users, prelog = total.shape[1], added / s.coherence_symbols
        properties = MethodProperties(
            paper=True, symbols=added, prelog=prelog, users=users, measured_users=users
        )
        ones, no = np.ones((1, users)), np.zeros((1, users), bool)
        drop_properties = DropProperties(gain=ones, sir=ones, sp=no, precision_exceeded=no)
        return summarise(
            Tally.of_blocks(np.arange(blocks), total, drop_properties), properties, blocks
        )

    return summary(sums[0, :, : s.users]), summary(sums[1, :, : s.users]), summary(sums[1])
