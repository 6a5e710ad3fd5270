"""One block through the product and through the reference, on the same channels, data and noise."""

import numpy as np
from same_draws import partition_problem

from spsim.engine.stats import score
from spsim.model.allocation.base import build_allocation
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.partition.greedy import greedy
from spsim.model.allocation.pilots import by_index
from spsim.model.channel.base import Blocks, ChannelDraw, StationLinks
from spsim.model.channel.iid import ReducedSampler
from spsim.model.link.observation import observe
from spsim.model.link.station import Station
from spsim.model.link.transmission import Transmission
from spsim.model.network.drops import Drops
from spsim.model.receivers import RECEIVERS
from spsim.model.settings import Settings

import reference

ZERO = np.zeros(1, np.int64)


def reduce(station, fading, noise, rng):
    """Q, and the T of Z = QT as the sampler would hand it over."""
    count, pilots = fading.shape[1], station.frame.book(np.complex128)[station.slot_pilot[0]]
    q, t = np.linalg.qr(np.hstack([fading, noise @ pilots.conj().T]))
    signs = np.sign(np.diagonal(t))
    q, t = q * signs, t * signs.conj()[:, None]
    # The sampler draws white rows, and leaves it to `observe` to clear their lower triangle.
    white = t[:, count:] + np.tril(reference.gaussians(rng, len(t), len(pilots)), -count)
    arrays = t[:count, :count], white @ pilots, np.diagonal(t).real
    return q, ChannelDraw(*(np.ascontiguousarray(a[None]) for a in arrays))


class Both:
    """`found` and `expected` are x̃ and ĥ. `beta` [bs, n] replaces the gains that are drawn."""

    def __init__(self, seed, cell=0, beta=None, careful=False, **given):
        rng = np.random.default_rng(seed)
        given.setdefault("managed_cells", min(given.get("cells", 7), 7))
        p, s = reference.parameters(careful=careful, **given), Settings(**given)
        beta = reference.draw_gains(p, rng) if beta is None else beta
        frame = reference.Frame(p, beta)
        self.receiver = receiver = reference.Receiver(p, frame, beta, cell)
        self.data = data = receiver.qam.draw(rng, s.all_users, s.uplink_symbols)
        fading = reference.gaussians(rng, s.antennas, s.all_users)
        noise = reference.gaussians(rng, s.antennas, s.uplink_symbols)
        self.channels = channels = fading * np.sqrt(receiver.b)
        self.expected = receiver(channels @ frame.transmit(data) + noise * receiver.noise**0.5)
        self.expected_sums = reference.block_sums(receiver, channels, data, self.expected)

        drops = Drops(s, range(1), beta[None], np.ones((1, s.all_users)), None)
        kind, mask = RECEIVERS[s.method].frame, None
        if kind == "hybrid":
            mask = np.zeros((1, s.all_users), bool)
            mask[0, : s.managed_cells * s.users] = greedy(partition_problem(s, drops)).ravel()
            assert mask[0].tolist() == frame.sp.tolist()
        prior = ReducedSampler(StationLinks(s, 0, cell, drops))
        sent = build_allocation(Frame.of(kind, s), s, by_index(kind, s)[None], drops.control, mask)
        self.station = station = Station(sent, prior)
        self.plan = plan = RECEIVERS[s.method].prepare(station, s)
        dtype = np.complex128 if plan.precise[0] else np.complex64
        q, drawn = reduce(station, fading, noise, rng)
        drawn, sent = drawn.only(slice(None), dtype), data[None].astype(dtype)
        if dtype is np.complex64:
            drawn = drawn._replace(diagonal=drawn.diagonal.astype(np.float32))
        slots = np.array(plan.slots, ndmin=1)
        truth = Transmission(station, Blocks(0, ZERO, ZERO), ZERO, sent, drawn)
        found = plan.detect(observe(truth, slots, plan.needs_full_block, True))
        self.found = found.symbols[0], q[:, : found.channels.shape[1]] @ found.channels[0]

        sums = np.zeros((1, s.all_users, score.FIELDS))
        score.score(found, truth, s.qam_order, ZERO, sums)
        ours = sums[0, station.own].T
        self.sums = {
            "cross": ours[score.DATA] + ours[score.CROSS_REAL] + 1j * ours[score.CROSS_IMAGINARY],
            "signal": ours[score.SIGNAL],
            "interference": ours[score.INTERFERENCE],
            "estimation": ours[score.ESTIMATION],
            "errors": ours[score.BIT_ERRORS],
        }
