"""What the product draws for a sweep, at the antennas, so that the reference can be run on it."""

import numpy as np

from spsim.engine.plugins.catalogue import Catalogue
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.partition.problem import PartitionProblem
from spsim.model.allocation.pilots import by_index
from spsim.model.channel.base import Blocks, StationLinks
from spsim.model.link.data import draw_data
from spsim.model.network.drops import draw_drops
from spsim.sweep.load import load_sweep


class Drawn:
    """One drop. With i.i.d. fading it needs no more antennas than users, or rows are missing."""

    def __init__(self, system, seed=1, drop=0):
        (point,) = load_sweep({"system": system, "methods": ["tp-ls"]}).points
        self.settings, self.seed, self.drop = point.methods[0], seed, drop
        s, cells = self.settings, range(self.settings.cells)
        self.drops = drops = draw_drops(s, seed, range(drop, drop + 1), s.cells, point.table)
        model = Catalogue().fading(s)
        self.gains = drops.path_gains[0]
        self.angles = None if model.white else [drops.angles(0, j) for j in cells]
        self.channels = [model.prior(StationLinks(s, seed, j, drops)) for j in cells]

    def fading(self, cell, numbers):
        """Channels [block, antenna, n] and noise, at unit power."""
        channel = self.channels[cell]
        drawn = channel.draw(self._blocks(numbers), self.settings.uplink_symbols)
        turn = channel.covariances.to_antennas if channel.covariances else np.asarray
        return [turn(each.astype(complex)) for each in drawn[:2]]

    def _blocks(self, numbers):
        return Blocks(self.seed, np.full(len(numbers), self.drop), np.array(numbers))

    def blocks(self, numbers):
        """As `reference_wide.Simulation.draw` gives them."""
        data = draw_data(self.settings, self._blocks(numbers), np.complex128)
        drawn = [self.fading(cell, numbers) for cell in range(self.settings.cells)]
        return [(x, [(h[b], w[b]) for h, w in drawn]) for b, x in enumerate(data)]


def partition_problem(s, drops, place=0, seed=1):
    """What a strategy gets for one of these drops, in i.i.d. fading."""
    given = {"frame": Frame.of("hybrid", s), "tp_pilots": by_index("hybrid", s)}
    return PartitionProblem(s, drops, place, seed, (s.managed_cells, s.users), **given)
