"""The TP estimate projected on the K dominant left singular vectors of the whole of Y.

Under power control a cell's K eigenvalues coincide, so single eigenvectors can't be matched to
users: the pilots resolve the K × K ambiguity instead. With Y = UΣVᴴ, the projection of the LS
estimate Yφ*/τ is U_K·U_Kᴴ·Yφ*/τ = Y·V_K·V_Kᴴ·φ*/τ, which needs only the small matrix YᴴY.
"""

import numpy as np
from scipy.linalg import blas, eigh

from spsim.arrays import Array, adjoint
from spsim.link.observation import Observation
from spsim.link.precision import needs_double
from spsim.link.station import Station
from spsim.receivers.base import Detection, Plan
from spsim.receivers.ls import filter_scale
from spsim.settings import Settings


def _dominant(y: Array, count: int) -> Array:
    """V_K [block, symbol, k]."""
    symbols = y.shape[2]
    found, top = np.empty((len(y), symbols, count), np.complex128), (symbols - count, symbols - 1)
    for b, block in enumerate(y):
        gram = blas.zherk(1.0, block.T, lower=1)  # the conjugate of YᴴY
        found[b] = eigh(gram, subset_by_index=top, overwrite_a=True, check_finite=False)[1].conj()
    return found


def prepare(station: Station, settings: Settings) -> Plan:
    """The matched filter on the projected estimates."""
    frame, users = station.frame, station.users
    scale = filter_scale(station)[:, station.own]

    def detect(seen: Observation) -> Detection:
        y = seen.received.astype(np.complex128)
        if seen.precise:  # YᴴY would square the condition number
            dominant = adjoint(np.linalg.svd(y, full_matrices=False)[2][:, :users])
        else:
            dominant = _dominant(y, users)
        filters = frame.as_sent(frame.pilot[seen.drop, station.own]) / frame.pilot_symbols
        channels = y @ (dominant @ adjoint(filters @ dominant))
        matched = adjoint(channels) @ y[:, :, frame.pilot_symbols :]
        return Detection(matched * scale[seen.drop, :, None], channels)

    return Plan(detect, users, needs_double(station, near_far=1e4), whole=True)
