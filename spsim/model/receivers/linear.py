"""Builds the receivers of `tp`, `sp` and `hybrid` from an estimator and a detector."""

from dataclasses import replace

from spsim.model.link.precision import needs_double
from spsim.model.link.station import Station
from spsim.model.receivers.base import PreparedReceiver
from spsim.model.receivers.detectors.linear import LinearDetector
from spsim.model.receivers.estimators.base import Estimator
from spsim.model.receivers.estimators.covariance import CovarianceEstimator
from spsim.model.receivers.estimators.scaled_ls import ScaledLs
from spsim.model.receivers.fused import gram, matched_filter
from spsim.model.settings import Settings


def estimator_of(station: Station, s: Settings) -> Estimator:
    """Return the estimator that `estimator` names. A station's methods share it."""
    known = s.estimator == "mmse" and station.prior.covariances
    kind = CovarianceEstimator if known else ScaledLs
    return station.memo.once(kind, lambda: kind(station))


def prepare(station: Station, s: Settings) -> PreparedReceiver:
    """Return the receiver. Wherever estimates are scaled LS estimates, it takes a fast path."""
    if s.is_matched_filter and s.precoder != "mmse":
        return matched_filter.prepare(station, s)
    estimator = estimator_of(station, s)
    if isinstance(estimator, ScaledLs):
        fused = (
            matched_filter.prepare(station, s)
            if s.is_matched_filter
            else gram.prepare(estimator, s)
        )
        if s.precoder != "mmse":
            return fused
        return replace(fused, slots=station.frame.most_pilots, mmse=gram.mmse_vectors(estimator))
    detector = LinearDetector(station, s, estimator)
    return PreparedReceiver(
        detector.detect,
        station.frame.most_pilots if detector.everyone else station.users,
        needs_double(station),
        needs_full_block=True,
        needs_products=False,
        mmse=detector.mmse_vectors,
        noise_range=1e13,
    )
