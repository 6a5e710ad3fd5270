"""Scores what one station's downlink delivers to the measured users. Channels are reciprocal."""

import numpy as np

from spsim.engine.receiver_group import ReceiverOutput
from spsim.engine.stats import score
from spsim.kernels.arrays import Array, power
from spsim.kernels.stacks import product
from spsim.model.receivers.base import PreparedReceiver
from spsim.model.receivers.precoders import precoders
from spsim.model.settings import Settings


def add_downlink(s: Settings, receiver: PreparedReceiver, out: ReceiverOutput, sums: Array) -> None:
    """Add the gains wᴴh of some blocks to `sums` [target, measured user, field of `score`]."""
    station, measured = out.truth.station, slice(s.measured_users)
    w = precoders(s.precoder, receiver, out.observation, out.found)
    levels = np.sqrt(station.prior.gains[out.truth.drop, measured])
    gains = product(w, out.truth.fading.channels[:, :, measured], adjoint=True) * levels[:, None]
    if station.cell < s.measured_cells:
        wanted = np.einsum("bkk->bk", gains[:, :, station.own])
        np.add.at(sums[:, station.own, score.WANTED_REAL], out.target, wanted.real)
        np.add.at(sums[:, station.own, score.WANTED_IMAGINARY], out.target, wanted.imag)
        np.add.at(sums[:, station.own, score.WANTED_POWER], out.target, power(wanted))
        wanted[:] = 0
    np.add.at(sums[..., score.OTHERS_POWER], out.target, power(gains).sum(axis=1))
