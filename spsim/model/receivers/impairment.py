"""Passes the received block through a user's own impairment, before any receiver gets it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from spsim.kernels.arrays import Array, adjoint
from spsim.kernels.memory import aligned, padded
from spsim.kernels.random import Stream
from spsim.model.channel.base import ChannelDraw
from spsim.model.checked import checked_array
from spsim.model.link.observation import Observation
from spsim.model.link.transmission import Transmission
from spsim.model.receivers.block import AntennaView, Block, one_of
from spsim.model.settings import Settings

Impairment = Callable[[Block], Any]  # with its own parameters bound


def impaired_blocks(impairment: Impairment, batch: Block) -> Array:
    """Return Y [block, antenna, symbol] as the impairment leaves each block of a batch."""
    shape, what = batch.received.shape[1:], "impaired block"
    results = (impairment(one_of(batch, b)) for b in range(len(batch.received)))
    return np.array([checked_array(y, what, shape, "[antenna, symbol]") for y in results], complex)


def impair(
    impairment: Impairment, s: Settings, truth: Transmission, observation: Observation
) -> tuple[Transmission, Observation]:
    """Return the truth and the observation after the impairment, both with all M antennas."""
    station, frame, dtype = truth.station, truth.station.frame, observation.dtype
    view, basis = AntennaView(station, observation), station.prior.covariances
    batch = view.batch(s, Stream.IMPAIRMENT)
    if frame.silent_symbols:  # hardware works in time, so turn the bins back and then forward again
        turn, mask = replace(frame, silent_symbols=0).book(np.complex128), batch.data_mask.copy()
        mask[:, :, frame.pilot_symbols :] = True
        batch = replace(
            batch, received=batch.received @ turn, pilots=batch.pilots @ turn, data_mask=mask
        )
        y = impaired_blocks(impairment, batch) @ adjoint(turn)
    else:
        y = impaired_blocks(impairment, batch)
    channels = truth.fading.channels
    if observation.channel_rows:
        channels = view.to_antennas(channels).astype(dtype)
    truth = replace(truth, fading=ChannelDraw(channels, truth.fading.noise, np.empty((len(y), 0))))
    return truth, _observation(truth, (basis.from_antennas(y) if basis else y).astype(dtype))


def _observation(truth: Transmission, y: Array) -> Observation:
    """Form the LS estimates and their products from a given Y, laid out as `observe` does."""
    frame, (count, rows, symbols) = truth.station.frame, y.shape
    slots, pilots = frame.most_pilots, truth.station.slot_pilot[truth.drop, : frame.most_pilots]
    filters = adjoint(frame.as_sent(pilots)) / frame.pilot_norm[pilots][:, None] ** 2
    estimates = aligned(count, rows, slots, dtype=y.dtype, zeroed=True)
    estimates[:, :, :slots] = h = y @ filters.astype(y.dtype)
    products = aligned(count, slots, padded(symbols) + slots, dtype=y.dtype, zeroed=True)
    products[:, :, :symbols] = adjoint(h) @ y
    products[:, :, padded(symbols) : padded(symbols) + slots] = adjoint(h) @ h
    found = estimates, products, y
    return Observation(truth.blocks, truth.drop, *found, 0, truth.decoder, truth.channels)
