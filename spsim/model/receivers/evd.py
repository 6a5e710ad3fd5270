"""Projects the TP estimate on the K dominant left singular vectors of the whole of Y.

Under power control a cell's K eigenvalues coincide, so single eigenvectors can't be matched to
users: the pilots resolve the K × K ambiguity instead. With Y = UΣVᴴ, the projection of the LS
estimate Yφ*/τ is U_K·U_Kᴴ·Yφ*/τ = Y·V_K·V_Kᴴ·φ*/τ, which needs only the small matrix YᴴY.
"""

from functools import partial

import numpy as np

from spsim.kernels.arrays import Array, Precision, adjoint
from spsim.kernels.eigen import dominant
from spsim.model.link.observation import Observation
from spsim.model.link.precision import in_each_precision, needs_double
from spsim.model.link.station import Station
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.receivers.fused.matched_filter import filter_scale
from spsim.model.settings import Settings


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    """Return the matched filter on the projected estimates."""
    frame, users = station.frame, station.users
    scale = filter_scale(station)[:, station.own]

    single = ~needs_double(station, near_far=300) & (station.antennas >= 2 * users)

    def run(
        observation: Observation, chosen: Array | slice, dtype: Precision
    ) -> tuple[Array, Array]:
        y, d = np.ascontiguousarray(observation.received[chosen], dtype), observation.drop[chosen]
        if observation.precise:  # YᴴY would square the condition number
            vectors = adjoint(np.linalg.svd(y, full_matrices=False)[2][:, :users])
        else:
            vectors = dominant(y, users)
        filters = frame.as_sent(station.allocation.pilot[d, station.own]) / frame.pilot_norm[0] ** 2
        channels = y @ (vectors @ adjoint(filters.astype(dtype) @ vectors))
        return adjoint(channels) @ y[:, :, frame.pilot_symbols :] * scale[d, :, None], channels

    def detect(observation: Observation) -> Detection:
        return Detection(*in_each_precision(single[observation.drop], partial(run, observation)))

    return PreparedReceiver(
        detect,
        users,
        needs_double(station, near_far=1e4),
        needs_full_block=True,
        needs_products=False,
    )
