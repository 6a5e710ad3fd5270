"""The TP estimate projected on the K dominant left singular vectors of the whole of Y.

Under power control a cell's K eigenvalues coincide, so single eigenvectors can't be matched to
users: the pilots resolve the K × K ambiguity instead. With Y = UΣVᴴ, the projection of the LS
estimate Yφ*/τ is U_K·U_Kᴴ·Yφ*/τ = Y·V_K·V_Kᴴ·φ*/τ, which needs only the small matrix YᴴY.
"""

import numpy as np
from scipy.linalg import blas, eigh

from spsim.link.observation import Observation
from spsim.link.station import Station
from spsim.receivers.base import Detection, Plan
from spsim.receivers.ls import filter_scale
from spsim.settings import Settings


def prepare(station: Station, settings: Settings) -> Plan:
    """The matched filter on the projected estimates."""
    frame, users, symbols = station.frame, station.users, settings.uplink_symbols
    scale = filter_scale(station)[:, station.own]
    top = symbols - users, symbols - 1

    def detect(seen: Observation) -> Detection:
        y = seen.received.astype(np.complex128)
        dominant = np.empty((len(y), symbols, users), np.complex128)
        for b, block in enumerate(y):
            gram = blas.zherk(1.0, block.T, lower=1)  # the conjugate of YᴴY
            found = eigh(gram, subset_by_index=top, overwrite_a=True, check_finite=False)
            dominant[b] = found[1].conj()
        pilot = frame.pilot[seen.drop, station.own]
        filters = (frame.book[pilot] / frame.pilot_norm[pilot][..., None]) @ dominant
        channels = y @ (dominant @ filters.conj().swapaxes(1, 2))
        matched = channels.conj().swapaxes(1, 2) @ y[:, :, frame.pilot_symbols :]
        return Detection(matched * scale[seen.drop, :, None], channels)

    return Plan(detect, users, whole=True)
