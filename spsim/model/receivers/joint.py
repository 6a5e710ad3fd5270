"""Estimates and detects in turn, on TP or SP frames, from Y, the pilots, the gains and σ² alone.

Each round takes three steps:

1. Estimate all channels from the pilots and the beliefs on the data (`estimators.soft_symbols`).
2. Detect all N users by MMSE (`detectors.multiuser`, or with `turbo` `detectors.leave_one_out`).
3. Demap the outputs softly, which gives the next beliefs.
"""

from dataclasses import dataclass, replace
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
from spsim.model.receivers.estimators.soft_symbols import Beliefs, SoftSymbolEstimator
from spsim.model.receivers.fused import iterative
from spsim.model.settings import Settings

_SINGLE_RANGE = 3e4  # the array's signal over the noise, up to which single precision will do


def single_precision_suffices(station: Station) -> Array:
    """Tell for each drop whether a joint receiver can work in single precision."""
    strongest = max(station.antennas, station.frame.symbols) * station.gains.max(axis=1)
    single = (strongest < _SINGLE_RANGE * station.noise_power) & ~needs_double(station, 1e3)
    # Users on one pilot can have all but parallel estimates.
    return np.asarray(single & station.tracked.all(axis=1))


def soft_estimator(station: Station, drop: Array, dtype: Precision) -> SoftSymbolEstimator:
    """Return the estimator of step 1, for blocks of these drops."""
    sent, frame = station.allocation, station.frame
    root = np.sqrt(station.gains[drop]).astype(np.finfo(dtype).dtype)
    weights = sent.data_amplitude[drop], sent.pilot_norm[drop]
    amplitude, norms = ((root * each).astype(root.dtype) for each in weights)
    pilots = frame.book(dtype)[sent.pilot[drop]] * norms[..., None]
    return SoftSymbolEstimator(root, amplitude, pilots, station.noise_power, frame.pilot_symbols)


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
        iterating, power = self.start
        by_slot, known = iterating.detect(observation).symbols[chosen], station.tracked[d]
        symbols = by_slot[np.arange(len(d))[:, None], station.user_slot[d]]
        usable = np.where(known[..., None] & np.isfinite(symbols), symbols, 0)
        return self._beliefs(observation, chosen, usable, np.where(known, power[d], np.inf))

    def _run(
        self, observation: Observation, chosen: Array | slice, dtype: Precision
    ) -> tuple[Array, Array, Array]:
        y, s = observation.received[chosen].astype(dtype, copy=False), self.settings
        few_users = s.all_users <= min(y.shape[1:]) and y.shape[2] < 2 * y.shape[1]
        use_gram = few_users and dtype is np.complex64 and not s.turbo
        estimator = soft_estimator(self.station, observation.drop[chosen], dtype)
        estimator = replace(estimator, use_qr=observation.precise, use_gram=use_gram)
        kind = LeaveOneOutDetector if s.turbo else GramDetector if use_gram else MultiuserDetector
        detector, own = kind(y, estimator), self.station.own
        found = estimator.estimate(self._first_beliefs(observation, chosen))
        for _ in range(s.iterations - 1):
            outputs = detector.detect(found, slice(None))
            found = estimator.estimate(self._beliefs(observation, chosen, *outputs))
        symbols, error = detector.detect(found, own)
        channels = y @ adjoint(found.filters[:, own]) * estimator.root[:, None, own]
        return symbols, channels, error.astype(float)

    def detect(self, observation: Observation) -> Detection:
        single = self.single[observation.drop]
        return Detection(*in_each_precision(single, partial(self._run, observation)))


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    """Return the receiver. Pure SP starts from the iterative one, since a cold start stalls."""
    s, frame = settings, station.frame
    start = None if frame.pilot_symbols else iterative.prepare_slots(station, s, frame.most_pilots)
    # Among several users, each round feeds on the rounding of the last, most of all where only
    # their data can tell those on one pilot apart.
    reach = 1e25 if s.all_users == 1 else 1e17 if station.tracked.all() else 1e12
    return PreparedReceiver(
        _Joint(station, s, start, single_precision_suffices(station)).detect,
        station.users if start is None else frame.most_pilots,
        needs_double(station, near_far=1e4),
        needs_full_block=True,
        needs_products=start is not None,
        noise_range=reach,
    )
