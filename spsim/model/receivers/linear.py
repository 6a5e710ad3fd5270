"""Builds the receivers of `tp`, `sp` and `hybrid` from an estimator and a detector."""

from dataclasses import replace

from spsim.model.link.precision import needs_double
from spsim.model.link.station import Station
from spsim.model.receivers.base import PreparedReceiver
from spsim.model.receivers.detectors.linear import LinearDetector
from spsim.model.receivers.detectors.per_bin import PerBinDetector
from spsim.model.receivers.estimators.covariance import CovarianceEstimator
from spsim.model.receivers.estimators.perfect import PerfectEstimator
from spsim.model.receivers.estimators.scaled_ls import ScaledLs
from spsim.model.receivers.fused import gram, matched_filter
from spsim.model.receivers.fused.per_bin import PerBinGramDetector
from spsim.model.settings import Settings

_NOISE_RANGE = 1e13  # of detectors that square a condition number


def prepare(station: Station, s: Settings) -> PreparedReceiver:
    """Return the receiver. A station's methods share their estimators."""
    if s.estimator == "perfect":
        return _general(station, s, station.memo.once("perfect", lambda: PerfectEstimator(station)))
    if s.estimator == "mmse" and station.prior.covariances:
        return _general(station, s, station.memo.once("mmse", lambda: CovarianceEstimator(station)))
    return _fused(station, s)


def _general(
    station: Station, s: Settings, estimator: CovarianceEstimator | PerfectEstimator
) -> PreparedReceiver:
    linear = LinearDetector(station, s, estimator)
    detect, in_bins = linear.detect, station.frame.silent_symbols > 0
    if in_bins and isinstance(estimator, PerfectEstimator):
        detect = PerBinGramDetector(s, estimator, station.gains.shape[1]).detect
    elif in_bins and isinstance(estimator, CovarianceEstimator):
        detect = PerBinDetector(s, estimator).detect
    return PreparedReceiver(
        detect,
        station.frame.most_pilots if linear.everyone or in_bins else station.users,
        estimator.precise if isinstance(estimator, CovarianceEstimator) else needs_double(station),
        needs_full_block=True,
        needs_products=False,
        mmse=linear.mmse_vectors,
        noise_range=_NOISE_RANGE,
    )


def _fused(station: Station, s: Settings) -> PreparedReceiver:
    """Take the fast path, which serves wherever the estimates are scaled LS estimates."""

    def estimator() -> ScaledLs:
        return station.memo.once("ls", lambda: ScaledLs(station))

    if s.is_matched_filter:
        found = matched_filter.prepare(station, s)
    elif station.frame.silent_symbols:
        slots = station.frame.most_pilots if s.combiner == "mmse" or s.gmi else station.users
        detect, precise = (
            PerBinGramDetector(s, estimator(), slots).detect,
            gram.precise(estimator(), s),
        )
        found = PreparedReceiver(detect, slots, precise, noise_range=_NOISE_RANGE)
    else:
        found = gram.prepare(estimator(), s)
    if s.precoder == "mmse":
        return replace(found, slots=station.frame.most_pilots, mmse=gram.mmse_vectors(estimator()))
    return found
