"""Scores a receiver's output on an OFDM grid, where the estimates differ on each element."""

from dataclasses import replace

import numpy as np

from spsim.engine.stats import score as usual
from spsim.kernels.arrays import Array, power
from spsim.model.link.transmission import Transmission
from spsim.model.ofdm.estimate import ALL, Estimate, GridDetection, Weights
from spsim.model.ofdm.observation import station_of, true_weights
from spsim.model.ofdm.station import GridStation
from spsim.model.receivers.base import Detection


def score(found: Detection, truth: Transmission, order: int, target: Array, sums: Array) -> None:
    """Add each block of a batch to `sums[target[block], n, field]`, for the cell's own users."""
    assert isinstance(found, GridDetection)
    station, (count, users), dtype = station_of(truth), truth.data.shape[:2], truth.data.dtype
    # The symbols are scored as in a block, beside channels of no rows.
    bare = truth.fading._replace(channels=np.empty((count, 0, users), dtype))
    symbols = Detection(found.symbols, np.empty((count, 0, station.users), dtype))
    usual.score(symbols, replace(truth, fading=bare), order, target, sums)
    missed = np.full((count, station.users), np.nan)
    for b, (estimate, weights) in enumerate(
        zip(found.estimates, true_weights(truth), strict=False)
    ):
        missed[b] = _mean_error(station, estimate, Weights.of(station, weights))
    np.add.at(sums[:, station.own, usual.ESTIMATION], target, missed)


def element_errors(station: GridStation, estimate: Estimate, true: Weights) -> Array:
    """Return ‖h − ĥ‖²/(M·b) [own user, element]."""
    own = station.own
    squares = power(estimate.on(ALL, own) - true.on(ALL, own)).sum(axis=1, dtype=float)
    return np.asarray(squares / (station.antennas * station.gains[0, own, None]))


def _mean_error(station: GridStation, estimate: Estimate, true: Weights) -> Array:
    if not isinstance(estimate, Weights):
        return np.asarray(element_errors(station, estimate, true).mean(axis=1))
    own = station.own  # the functions are orthogonal, so their errors add up
    squares = power(estimate.values[own] - true.values[own]).sum(axis=1) @ station.strengths
    return np.asarray(squares / (station.frame.symbols * station.antennas * station.gains[0, own]))
