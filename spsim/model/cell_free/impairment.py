"""Applies a user's own impairment at every station apart, since each has its own hardware."""

from dataclasses import replace
from functools import partial

import numpy as np

from spsim.kernels.arrays import Array, adjoint
from spsim.model.cell_free.processor import Processor
from spsim.model.checked import checked_array
from spsim.model.link.observation import Observation
from spsim.model.link.transmission import Transmission
from spsim.model.receivers.block import Block
from spsim.model.receivers.impairment import Impairment, impair
from spsim.model.settings import Settings


def impair_stations(
    impairment: Impairment, s: Settings, truth: Transmission, observation: Observation
) -> tuple[Transmission, Observation]:
    """Return the truth and the observation after the impairment has had each station's block."""
    assert isinstance(truth.station, Processor)
    return impair(partial(_by_station, impairment, truth.station), s, truth, observation)


def _by_station(impairment: Impairment, processor: Processor, whole: Block) -> Array:
    """The stations draw from the block's one generator in turn."""
    found = []
    for j, received in enumerate(np.split(whole.received, len(processor.link_gains))):
        block = replace(
            whole,
            received=received,
            gains=processor.link_gains[j].copy(),
            antennas=len(received),
            _generators=(lambda: whole.rng,),
            _covariances=(partial(_covariances, processor, j),),
        )
        y = impairment(block)
        found.append(checked_array(y, "impaired block", received.shape, "[antenna, symbol]"))
    return np.concatenate(found)


def _covariances(processor: Processor, station: int) -> Array:
    """Return R_n at one station's antennas [n, antenna, antenna]."""
    shapes, gains = processor.prior.link_covariances, processor.link_gains[station, :, None, None]
    if shapes is None:
        return np.asarray(gains * np.eye(processor.station_antennas, dtype=complex))
    turn = processor.prior.covariances.blocks[station].to_antennas
    return np.asarray(gains * turn(adjoint(turn(shapes[station]))))
