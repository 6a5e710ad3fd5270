"""Estimates and detects in turn, on TP or SP frames, from Y, the pilots, the gains and σ² alone.

Each round takes three steps:

1. Estimate all channels from the pilots and the beliefs on the data (`estimators.soft_symbols`).
2. Detect all N users by MMSE (`detectors.multiuser`, or with `turbo` `detectors.leave_one_out`).
3. Demap the outputs softly, which gives the next beliefs.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spsim.kernels.arrays import Array, Precision, adjoint
from spsim.model.link import soft
from spsim.model.link.observation import Observation
from spsim.model.link.precision import in_each_precision, needs_double
from spsim.model.link.station import Station
from spsim.model.receivers import turbo
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.receivers.detectors.leave_one_out import LeaveOneOutDetector
from spsim.model.receivers.detectors.multiuser import GramDetector, MultiuserDetector
from spsim.model.receivers.detectors.per_bin_multiuser import PerBinMultiuserDetector
from spsim.model.receivers.estimators.soft_symbols import Beliefs, SoftEstimate, SoftSymbolEstimator
from spsim.model.receivers.fused import iterative
from spsim.model.settings import Settings

_SINGLE_RANGE = 3e4  # the array's signal over the noise, up to which single precision will do


@dataclass(frozen=True)
class _Joint:
    station: Station
    settings: Settings
    start: tuple[PreparedReceiver, Array] | None  # the iterative receiver, and its error powers
    single: Array  # whether single precision will do [drop]

    def _beliefs(
        self, observation: Observation, chosen: Array | slice, symbols: Array, error: Array
    ) -> Beliefs:
        """Take step 3."""
        s, own = self.settings, self.station.own
        found = Beliefs(*soft.beliefs(symbols, error, s.qam_order, observation.precise))
        if s.turbo:
            decoder = observation.decoder(s).only(chosen)
            mine = turbo.decoded(decoder, symbols[:, own], error[:, own], s)
            found.mean[:, own], found.variance[:, own] = mine
        return found

    def _first_beliefs(self, observation: Observation, chosen: Array | slice) -> Beliefs:
        station, d = self.station, observation.drop[chosen]
        if self.start is None:
            shape = len(d), self.settings.all_users, station.frame.data_symbols
            return Beliefs(np.zeros(shape, np.complex64), np.ones(shape, np.float32))
        plan, power = self.start
        symbols = plan.detect(observation).symbols[chosen][
            np.arange(len(d))[:, None], station.user_slot[d]
        ]
        known = station.tracked[d]
        usable = np.where(known[..., None] & np.isfinite(symbols), symbols, 0)
        return self._beliefs(observation, chosen, usable, np.where(known, power[d], np.inf))

    def _run_in_bins(
        self, observation: Observation, chosen: Array | slice, detector: PerBinMultiuserDetector
    ) -> SoftEstimate:
        """Return the last estimate. The first round, without beliefs, is the linear receiver."""
        estimator, mask = detector.estimator, detector.mask
        found = estimator.estimate(
            Beliefs(np.zeros(mask.shape, np.float32), mask.astype(np.float32))
        )
        for _ in range(self.settings.iterations):
            mean, variance = self._beliefs(
                observation, chosen, *detector.detect(found, slice(None))
            )
            found = estimator.estimate(Beliefs(mean * mask, variance * mask))
        return found

    def _run(
        self, observation: Observation, chosen: Array | slice, dtype: Precision
    ) -> tuple[Array, Array, Array]:
        station, sent, d = self.station, self.station.allocation, observation.drop[chosen]
        root = np.sqrt(station.gains[d]).astype(np.finfo(dtype).dtype)
        norms = (root * sent.pilot_norm[d]).astype(root.dtype)
        y, s = observation.received[chosen].astype(dtype, copy=False), self.settings
        few_users = s.all_users <= min(y.shape[1:]) and y.shape[2] < 2 * y.shape[1]
        use_gram = few_users and dtype is np.complex64 and not s.turbo
        in_bins = station.frame.silent_symbols > 0
        estimator = SoftSymbolEstimator(
            root,
            (root * sent.data_amplitude[d]).astype(root.dtype),
            station.frame.book(dtype)[sent.pilot[d]] * norms[..., None],
            station.noise_power,
            station.frame.pilot_symbols,
            observation.precise,
            use_gram or in_bins,
        )
        detector: MultiuserDetector
        if in_bins:
            detector = PerBinMultiuserDetector(y, estimator, sent.data_mask(d))
            found = self._run_in_bins(observation, chosen, detector)
        else:
            kind = (
                LeaveOneOutDetector if s.turbo else GramDetector if use_gram else MultiuserDetector
            )
            detector = kind(y, estimator)
            found = estimator.estimate(self._first_beliefs(observation, chosen))
            for _ in range(s.iterations - 1):
                outputs = detector.detect(found, slice(None))
                found = estimator.estimate(self._beliefs(observation, chosen, *outputs))
        symbols, error = detector.detect(found, own := station.own)
        return symbols, y @ adjoint(found.filters[:, own]) * root[:, None, own], error.astype(float)

    def detect(self, observation: Observation) -> Detection:
        return Detection(
            *in_each_precision(self.single[observation.drop], partial(self._run, observation))
        )


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    """Return the receiver. Pure SP starts from the iterative one, since a cold start stalls."""
    s, frame = settings, station.frame
    plain_sp = not (frame.pilot_symbols or frame.silent_symbols)
    start = None if not plain_sp else iterative.prepare_slots(station, s, frame.most_pilots)
    strongest = max(s.antennas, s.uplink_symbols) * station.gains.max(axis=1)
    single = (strongest < _SINGLE_RANGE * s.noise_power) & ~needs_double(station, near_far=1e3)
    single &= station.tracked.all(axis=1)  # users on one pilot can have all but parallel estimates
    # Among several users, each round feeds on the rounding of the last, most of all where only
    # their data can tell those on one pilot apart.
    reach = 1e25 if s.all_users == 1 else 1e17 if station.tracked.all() else 1e12
    reach = min(reach, 1e12) if frame.silent_symbols else reach
    return PreparedReceiver(
        _Joint(station, s, start, single).detect,
        station.users if start is None else frame.most_pilots,
        needs_double(station, near_far=1e4),
        needs_full_block=True,
        needs_products=start is not None,
        noise_range=reach,
    )
