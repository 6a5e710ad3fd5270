"""Gives the engine its steps for a cell-free network.

To the engine, the network is one cell whose station is the processor that fuses all stations.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spsim.engine.drop_properties import StationProperties
from spsim.engine.scenarios import cell_free_cost
from spsim.engine.scenarios.base import Scenario
from spsim.engine.scenarios.cell_free_allocate import allocate
from spsim.engine.stats import score
from spsim.engine.stats.measured import DropProperties, MethodProperties
from spsim.kernels.arrays import Array
from spsim.model.cell_free.allocation import ClusterAllocation, masters
from spsim.model.cell_free.central import CentralDetector
from spsim.model.cell_free.estimators import estimator_of
from spsim.model.cell_free.impairment import impair_stations
from spsim.model.cell_free.local import TRAINING_BLOCKS, LocalDetector, needs_double_weights
from spsim.model.cell_free.network import CellFreeDrops, draw_drops, wrapped
from spsim.model.cell_free.prior import stacked
from spsim.model.cell_free.processor import Processor
from spsim.model.channel.base import Blocks
from spsim.model.link.data import draw_data
from spsim.model.link.observation import Observation, observe
from spsim.model.link.precision import needs_double
from spsim.model.link.station import Station
from spsim.model.link.transmission import Transmission
from spsim.model.receivers.base import Detection, PreparedReceiver, Receiver
from spsim.model.receivers.impairment import Impairment
from spsim.model.settings import Settings

_TRAINING_ENTRIES = 1 << 20  # of Y in a batch of training blocks


def _prepare(
    named: Receiver, station: Station, s: Settings, impairment: Impairment | None
) -> PreparedReceiver:
    assert isinstance(station, Processor)
    estimator, precise = estimator_of(station, s), needs_double(station)
    if s.processing == "local":
        training = _training(station, s, impairment, precise[0] or needs_double_weights(station))
        detect = LocalDetector(s, estimator, training).detect
    else:
        detect = CentralDetector(s, estimator).detect
    return PreparedReceiver(
        detect,
        station.slots,
        precise,
        needs_full_block=True,
        needs_products=False,
        noise_range=1e13,
    )


def _training(
    processor: Processor, s: Settings, impairment: Impairment | None, precise: bool
) -> Iterator[tuple[Observation, Array]]:
    """Yield the blocks from which local processing learns its weights, each with its data."""
    links, dtype = processor.prior.links, np.complex128 if precise else np.complex64
    size = max(_TRAINING_ENTRIES // (processor.antennas * (s.uplink_symbols + 4 * s.users)), 1)
    for start in range(0, len(TRAINING_BLOCKS), size):
        numbers = np.array(TRAINING_BLOCKS[start : start + size])
        place = np.zeros_like(numbers)
        blocks = Blocks(links.seed, place + links.drops.indices.start, numbers)
        fading = processor.prior.draw(blocks, s.uplink_symbols).only(slice(None), dtype)
        truth = Transmission(processor, blocks, place, draw_data(s, blocks, dtype), fading)
        observation = observe(truth, np.array([processor.slots]), True, False)
        if impairment:
            truth, observation = impair_stations(impairment, s, truth, observation)
        yield observation, truth.own_data


def _score(found: Detection, truth: Transmission, order: int, target: Array, sums: Array) -> None:
    """Score as in a cell, but sum the estimates' errors and the gains over each cluster alone."""
    processor = truth.station
    assert isinstance(processor, Processor)
    if not (serves := processor.allocation.serves).all():
        share = (processor.link_gains * serves).sum(axis=0) / processor.link_gains.sum(axis=0)
        weights = (processor.cluster_rows / np.sqrt(share)).astype(truth.data.real.dtype)
        found = replace(found, channels=found.channels.astype(truth.data.dtype) * weights)
        fading = truth.fading._replace(channels=truth.fading.channels * weights)
        truth = replace(truth, fading=fading)
    score.score(found, truth, order, target, sums)


def _properties(s: Settings, usual: MethodProperties) -> MethodProperties:
    return replace(usual, paper=False, theory=False, limit=False, cell_free=True)


def _drop_properties(
    s: Settings,
    drops: CellFreeDrops,
    allocation: ClusterAllocation,
    split: None,
    parts: Sequence[StationProperties],
) -> DropProperties:
    master, distance = masters(drops.path_gains[0])[None], None
    if drops.offsets is not None and drops.stations is not None:
        distance = abs(wrapped(drops.offsets - drops.stations[0, master], s.area_m))
    return DropProperties(
        gain=drops.own,
        sir=np.full(drops.own.shape, np.nan),
        sp=allocation.sp,
        precision_exceeded=parts[0].precision_exceeded,
        pilot=allocation.pilot,
        power=allocation.mean_power,
        position=drops.offsets,
        offsets=drops.offsets,
        mask=allocation.sp,
        master=master,
        master_distance=distance,
        serves=allocation.serves[None],
        stations=drops.stations,
    )


CELL_FREE = Scenario(
    draw_drops=draw_drops,
    allocate=allocate,
    fading=stacked,
    station=Processor,
    prepare=_prepare,
    impair=impair_stations,
    score=_score,
    properties=_properties,
    drop_properties=_drop_properties,
    block_bytes=cell_free_cost.block_bytes,
    prior_bytes=cell_free_cost.prior_bytes,
    estimator_bytes=cell_free_cost.estimator_bytes,
    rough_seconds=cell_free_cost.rough_seconds,
    setup_seconds=cell_free_cost.setup_seconds,
)
