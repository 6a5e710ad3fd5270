"""Runs `sp-joint` on a frame whose data avoids pilots.

Round 0 has no beliefs on the data, and is the linear MMSE receiver. Each further round estimates
the channels with the last round's beliefs, and detects each bin with an estimate that leaves it
out.

Beliefs that only repeat a noisy output would confirm the estimate's own errors. So, as in
expectation propagation, most of their linear part is taken out. With x̄ and v the posterior's mean
and variance, and α a fixed share of a user's mean v/e in the block:

    x̄' = (x̄ − α·x̃)/(1 − α)            v' = min(1, (v + |x̄' − x̄|²)/(1 − α))

Rounds can still do harm, as where users outnumber symbols. The station therefore tries them on a
few blocks that it simulates from the gains, and keeps for each user the round that did best.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spsim.kernels.arrays import Array, adjoint, power
from spsim.model.channel.base import Blocks
from spsim.model.channel.iid import ReducedSampler
from spsim.model.link import soft
from spsim.model.link.data import draw_data
from spsim.model.link.observation import Observation, observe
from spsim.model.link.station import Station
from spsim.model.link.transmission import Transmission
from spsim.model.receivers import joint, turbo
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.receivers.detectors.per_bin_multiuser import PerBinMultiuserDetector
from spsim.model.receivers.estimators.soft_symbols import Beliefs
from spsim.model.settings import Settings

_EXTRINSIC_SHARE = 0.7  # the rest lets even unreliable data show the channels' subspace
_FIRST_TRIAL_BLOCK = 1 << 41  # far past the scored and the fitting blocks


def _trial_blocks(symbols: int) -> int:
    """Return how many blocks to try. In a short block, the harm comes from rare, bold errors."""
    return max(12, 3072 // symbols**2)


def _extrinsic(posterior: Beliefs, symbols: Array, error: Array, mask: Array) -> Beliefs:
    mean, variance = posterior
    slope = (variance / error).sum(axis=2, keepdims=True) / mask.sum(axis=2, keepdims=True)
    alpha = (_EXTRINSIC_SHARE * np.minimum(slope, 1)).astype(variance.dtype)
    kept = (mean - alpha * symbols) / (1 - alpha)
    return Beliefs(kept, np.minimum((variance + power(kept - mean)) / (1 - alpha), 1))


@dataclass(frozen=True)
class _Rounds:
    station: Station
    settings: Settings

    def outputs(
        self, observation: Observation, rounds: int
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Yield x̃, ĥ and e of the cell's own users, after round 0 and each further round."""
        s, own, y, drop = self.settings, self.station.own, observation.received, observation.drop
        estimator = replace(joint.soft_estimator(self.station, drop, y.dtype.type), use_gram=True)
        mask = self.station.allocation.data_mask(drop)
        detector = PerBinMultiuserDetector(y, estimator, mask)
        beliefs = Beliefs(np.zeros(mask.shape, np.float32), np.ones(mask.shape, np.float32))
        for left in range(rounds, -1, -1):
            found = estimator.estimate(Beliefs(beliefs.mean * mask, beliefs.variance * mask))
            symbols, error = detector.detect(found, slice(None))
            channels = y @ adjoint(found.filters[:, own]) * estimator.root[:, None, own]
            yield symbols[:, own], channels, error[:, own]
            if not left:
                return
            beliefs = Beliefs(*soft.beliefs(symbols, error, s.qam_order, observation.precise))
            if s.turbo:
                mine = turbo.decoded(observation.decoder(s), symbols[:, own], error[:, own], s)
                beliefs.mean[:, own], beliefs.variance[:, own] = mine
            beliefs = _extrinsic(beliefs, symbols, error, mask)

    def _trials(self, d: int, precise: bool) -> Iterator[tuple[Array, Array, Array]]:
        """Yield x [block, user, bin], and x̃ and e [block, round, user, bin], of trial blocks."""
        s, links, dtype = (
            self.settings,
            self.station.prior.links,
            complex if precise else np.complex64,
        )
        numbers = _FIRST_TRIAL_BLOCK + np.arange(_trial_blocks(s.uplink_symbols))
        for part in np.split(
            numbers, 1 if s.all_users**2 * s.uplink_symbols < 1e6 else numbers.size
        ):
            drop = np.full(part.size, d)
            blocks = Blocks(links.seed, drop + links.drops.indices.start, part)
            data = draw_data(s, blocks, dtype) * self.station.allocation.data_mask(drop)
            fading = ReducedSampler(links).draw(blocks, s.uplink_symbols).only(slice(None), dtype)
            truth = Transmission(self.station, blocks, drop, data, fading)
            observation = observe(truth, np.ones(len(self.station.gains), int), True, False)
            symbols, _, error = zip(*self.outputs(observation, s.iterations), strict=True)
            yield truth.own_data, np.stack(symbols, axis=1), np.stack(error, axis=1)

    def best_rounds(self, d: int, precise: bool) -> Array:
        """Return the round [user] whose lead over round 0, less its standard error, is largest."""
        sent, symbols, error = map(np.concatenate, zip(*self._trials(d, precise), strict=True))
        order, error = self.settings.qam_order, np.maximum(error, 1e-100, dtype=float)
        pairs = zip(symbols.swapaxes(0, 1), error.swapaxes(0, 1), strict=True)
        bits = np.array([_information(sent, *pair, order) for pair in pairs])
        lead = bits - bits[0]
        return np.asarray((lead.mean(1) - lead.std(1, ddof=1) / len(sent) ** 0.5).argmax(axis=0))


def _information(sent: Array, symbols: Array, error: Array, order: int) -> Array:
    """Return the bits [block, user] that a decoder gets from these outputs, as `rate_gmi` does."""

    def weighted(values: Array) -> Array:
        return np.asarray((values / error).sum(axis=(0, 2))[:, None])

    with np.errstate(all="ignore"):
        scaled = symbols * weighted(power(sent)) / weighted((symbols * sent.conj()).real)
        spread = weighted(power(scaled - sent)) / np.count_nonzero(sent, axis=(0, 2))[:, None]
        towards = soft.llrs(scaled, spread * error, order) * soft.bit_signs(sent, order)
    return np.asarray(np.nan_to_num(1 - np.log2(1 + np.exp(-towards))).sum(axis=2, dtype=float))


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    """Return the receiver of `sp-joint`, which on a plain frame is that of `joint`."""
    if not station.frame.silent_symbols:
        return joint.prepare(station, settings)
    rounds, precise = _Rounds(station, settings), ~joint.single_precision_suffices(station)
    best = np.array([rounds.best_rounds(d, each) for d, each in enumerate(precise)])

    def detect(observation: Observation) -> Detection:
        kept = best[observation.drop]
        outputs = zip(*rounds.outputs(observation, int(kept.max())), strict=True)
        places = kept[None, :, :, None], kept[None, :, None], kept[None, :, :, None]
        picked = zip(map(np.array, outputs), places, strict=True)
        return Detection(*(np.take_along_axis(each, place, 0)[0] for each, place in picked))

    return PreparedReceiver(
        detect, 1, precise, needs_full_block=True, needs_products=False, noise_range=1e12
    )
