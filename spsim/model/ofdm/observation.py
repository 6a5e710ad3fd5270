"""Forms the received slot, Y = Γ·S + W, as the block of N·J virtual users."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.link.observation import Observation
from spsim.model.link.transmission import Transmission
from spsim.model.ofdm.avoidance import spread
from spsim.model.ofdm.station import GridStation


def station_of(truth: Transmission) -> GridStation:
    """Return the station of a transmission on a grid."""
    assert isinstance(truth.station, GridStation)
    return truth.station


def true_weights(truth: Transmission) -> Array:
    """Return Γ, at unit power [block, n, row, k]."""
    station = station_of(truth)
    rows = station.rows if truth.fading.diagonal.size else None
    return np.moveaxis(truth.fading.channels[:, : station.functions, :, :rows], 1, 3)


def signals(truth: Transmission) -> Array:
    """Return π_n + d_n·x_n, which is what each user sends [block, n, element]."""
    station, dtype = station_of(truth), truth.data.dtype
    training = station.frame.pilot_symbols
    sent = np.repeat(station.pilots.astype(dtype)[None], len(truth.data), axis=0)
    data = spread(station.reflections, truth.data[:, :, training:])
    sent[:, :, training:] += data * station.amplitude[:, None].astype(data.real.dtype)
    return sent


def observe(truth: Transmission, slots: Array, full_block: bool, products: bool) -> Observation:
    """Receive a batch of slots. Receivers get Y [block, row, element] and no LS estimates.

    The observation's `genie` gives `true_weights`.
    """
    station, weights = station_of(truth), true_weights(truth)
    sigma = truth.data.real.dtype.type(station.noise_power**0.5)
    received = np.multiply(truth.fading.noise[:, : station.rows], sigma, order="C")
    for y, gamma, sent in zip(received, weights, signals(truth), strict=True):
        y += gamma.swapaxes(0, 1).reshape(len(y), -1) @ station.virtual_symbols(sent)
    none, top = received[:, :, :0], station.rows * station.prior.is_reduced
    return Observation(
        truth.blocks, truth.drop, none, none, received, top, truth.decoder, lambda: weights
    )
