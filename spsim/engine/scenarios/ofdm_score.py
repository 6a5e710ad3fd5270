"""Scores a receiver's output on an OFDM grid, where the estimates differ on each element."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spsim.engine.stats import score as usual
from spsim.kernels.arrays import Array, power
from spsim.model.link.transmission import Transmission
from spsim.model.ofdm.estimate import ALL, Estimate, GridDetection, Weights
from spsim.model.ofdm.observation import station_of, true_weights
from spsim.model.ofdm.station import GridStation
from spsim.model.receivers.base import Detection
from spsim.model.settings import Settings

_SURVEY_SAMPLES = 2048  # antennas times users times slots


def score(found: Detection, truth: Transmission, order: int, target: Array, sums: Array) -> None:
    """Add each block of a batch to `sums[target[block], n, field]`, for the cell's own users."""
    assert isinstance(found, GridDetection)
    station, (count, users), dtype = station_of(truth), truth.data.shape[:2], truth.data.dtype
    # The symbols are scored as in a block, beside channels of no rows.
    bare = truth.fading._replace(channels=np.empty((count, 0, users), dtype))
    symbols = Detection(found.symbols, np.empty((count, 0, station.users), dtype))
    usual.score(symbols, replace(truth, fading=bare), order, target, sums)
    missed = [_mean_error(station, *pair) for pair in _beside_truth(found, truth)]
    np.add.at(sums[:, station.own, usual.ESTIMATION], target, missed)


def survey_blocks(s: Settings) -> int:
    """Return how many slots show the error on each element, to about 0.1 dB if arrays allow."""
    return min(max(_SURVEY_SAMPLES // (s.antennas * s.users), 2), 32)


def survey(found: Detection, truth: Transmission) -> dict[str, Array]:
    """Return what a panel of `kind: grid` draws of the cell's users, each as [block, t, f].

    These are the mean estimation error, and 1 where one sends a TP pilot or −1 for an SP pilot.
    """
    assert isinstance(found, GridDetection)
    station = station_of(truth)
    errors = [_element_errors(station, *pair).mean(axis=0) for pair in _beside_truth(found, truth)]
    kinds = np.where(np.arange(station.frame.symbols) < station.frame.pilot_symbols, 1, -1)
    pilots = [kinds * station.pilots[station.own].any(axis=0)] * len(errors)
    shape = len(errors), -1, station.slot.subcarriers
    arrays = {"element_error": errors, "element_pilots": pilots}
    return {k: np.array(v)[:, station.slot.places].reshape(shape) for k, v in arrays.items()}


def _beside_truth(found: GridDetection, truth: Transmission) -> Iterator[tuple[Estimate, Weights]]:
    every = zip(found.estimates, found.to_antennas(true_weights(truth)), strict=True)
    return ((estimate, Weights.of(station_of(truth), weights)) for estimate, weights in every)


def _element_errors(station: GridStation, estimate: Estimate, true: Weights) -> Array:
    """Return ‖h − ĥ‖²/(M·b) [own user, element]."""
    own = station.own
    squares = power(estimate.on(ALL, own) - true.on(ALL, own)).sum(axis=1, dtype=float)
    return np.asarray(squares / (station.antennas * station.gains[0, own, None]))


def _mean_error(station: GridStation, estimate: Estimate, true: Weights) -> Array:
    if not isinstance(estimate, Weights):
        return np.asarray(_element_errors(station, estimate, true).mean(axis=1))
    own = station.own  # the functions are orthogonal, so their errors add up
    squares = power(estimate.values[own] - true.values[own]).sum(axis=1) @ station.strengths
    return np.asarray(squares / (station.frame.symbols * station.antennas * station.gains[0, own]))
