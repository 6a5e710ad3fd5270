"""What the product draws and detects in one slot, so that the reference can be run on it."""

import numpy as np

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.receiver_group import BlockBatch, ReceiverGroup
from spsim.engine.scenarios import scenario_of
from spsim.model.channel.base import Blocks, StationLinks
from spsim.model.network.drops import draw_drops
from spsim.model.ofdm.estimate import ALL, Weights
from spsim.model.ofdm.observation import true_weights
from spsim.sweep.load import load_sweep


def settings(method="tp", **system):
    sweep = {"system": system, "methods": [method], "metrics": ["rate_gmi"]}
    return load_sweep(sweep).points[0].methods[0]


class DrawnSlots:
    """Some slots of the first drop at one station. Arrays have the elements in the order tF + f."""

    def __init__(self, given, count=1, cell=0):
        s, catalogue = settings(**given), Catalogue()
        scenario, drops = scenario_of(s), draw_drops(s, 1, range(1), s.cells)
        prior = scenario.fading(s, catalogue.fading(s)).prior(StationLinks(s, 1, cell, drops))
        allocation, _ = scenario.allocate(s, catalogue, 1, drops, None, None)
        self.station = station = scenario.station(allocation, prior)
        receiver = scenario.receiver(s, catalogue.receivers[s.method]).prepare(station, s)
        zeros, group = np.zeros(count, int), ReceiverGroup(station, s, receivers={0: receiver})
        blocks = Blocks(1, zeros, np.arange(count))
        fading = prior.draw(blocks, group.depth(zeros))
        (self.output,) = group.run(BlockBatch(blocks, zeros, zeros, zeros), fading)
        truth, back = self.output.truth, np.argsort(station.slot.order)
        self.sp, self.gains = allocation.sp[0], drops.gains[0, cell]
        # The product counts a TP user's data power as part of its gain.
        levels = np.sqrt(self.gains / station.gains[0])[:, None]

        def at_elements(estimate):
            return estimate.on(ALL).swapaxes(0, 1)[..., back] * levels

        self.channels = np.array([at_elements(Weights.of(station, w)) for w in true_weights(truth)])
        self.estimates = at_elements(self.output.found.estimates[0])[:, station.own]
        self.noise = truth.fading.noise[..., back] * station.noise_power**0.5
        self.received = self.output.observation.received[..., back]
        self.data = truth.data[:, :, station.frame.pilot_symbols :]
