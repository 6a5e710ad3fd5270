"""The methods `tp`, `sp` and `hybrid`: which code serves each estimator and combiner."""

from dataclasses import replace

from spsim.model.link.station import Station
from spsim.model.receivers import combiners, covariance, ls
from spsim.model.receivers.base import PreparedReceiver
from spsim.model.settings import Settings


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    if settings.estimator == "mmse" and station.covariances:
        return covariance.prepare(station, settings)
    if settings.estimator == "ls" and settings.combiner == "mr":
        plan = ls.prepare(station, settings)
    else:
        plan = combiners.prepare(station, settings)
    if settings.has_downlink and settings.precoder == "mmse":
        return replace(plan, slots=station.frame.most_pilots, mmse=combiners.mmse_vectors(station))
    return plan
