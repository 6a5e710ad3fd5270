"""Defines the steps of a simulation that depend on the kind of network and channel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from spsim.engine.allocate import allocate
from spsim.engine.allocation_rules import Partitions
from spsim.engine.drop_properties import StationProperties, drop_properties_of
from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.scenarios import cell_cost
from spsim.engine.stats.measured import DropProperties, MethodProperties
from spsim.engine.stats.score import score
from spsim.kernels.arrays import Array
from spsim.model.allocation.base import Allocation
from spsim.model.channel.base import ChannelPrior, FadingModel
from spsim.model.link.observation import Observation, observe
from spsim.model.link.station import Station
from spsim.model.link.transmission import Transmission
from spsim.model.network.drops import Drops, Tables, draw_drops
from spsim.model.receivers.base import Detection, PreparedReceiver, Receiver
from spsim.model.receivers.impairment import Impairment, impair
from spsim.model.receivers.training import TrainingBatch, training_batch
from spsim.model.settings import Settings

T = TypeVar("T")


def _unchanged(s: Settings, value: T) -> T:
    return value


def _prepare(
    method: Receiver, station: Station, s: Settings, impairment: Impairment | None
) -> PreparedReceiver:
    """Only a receiver that learns from blocks of its own needs to know their impairment."""
    return method.prepare(station, s)


@dataclass(frozen=True)
class Scenario:
    """Lists the steps that the engine takes, in its order.

    The defaults simulate cells with block fading. Another scenario replaces the steps that differ,
    and each replacement keeps the contract that the default's docstring gives.
    """

    draw_drops: Callable[[Settings, int, range, int, Tables | None], Drops] = draw_drops
    allocate: Callable[..., tuple[Allocation, Partitions | None]] = allocate
    fading: Callable[[Settings, FadingModel], FadingModel] = _unchanged  # adapts the named model
    station: Callable[[Allocation, ChannelPrior], Station] = Station
    receiver: Callable[[Settings, Receiver], Receiver] = _unchanged  # adapts the named method
    prepare: Callable[[Receiver, Station, Settings, Impairment | None], PreparedReceiver] = _prepare
    observe: Callable[[Transmission, Array, bool, bool], Observation] = observe
    impair: Callable[..., tuple[Transmission, Observation]] = impair
    training_batch: Callable[[Settings, Transmission, Observation], TrainingBatch] = training_batch
    score: Callable[[Detection, Transmission, int, Array, Array], None] = score
    # So many blocks of drop 0 are surveyed at the first station, for figures. The survey gives
    # fields of `DropProperties` [block, …], which are averaged over those blocks.
    survey_blocks: Callable[[Settings], int] = lambda s: 0
    survey: Callable[[Detection, Transmission], dict[str, Array]] = lambda found, truth: {}

    properties: Callable[[Settings, MethodProperties], MethodProperties] = _unchanged
    station_properties: Callable[[Any, Any, Receiver], StationProperties] = StationProperties.of
    drop_properties: Callable[..., DropProperties] = drop_properties_of

    block_bytes: Callable[[Settings, Catalogue], int] = cell_cost.block_bytes
    prior_bytes: Callable[[Settings, Catalogue], int] = cell_cost.prior_bytes
    estimator_bytes: Callable[[Settings, Catalogue], int] = cell_cost.estimator_bytes
    rough_seconds: Callable[[Settings, Catalogue], tuple[float, float]] = cell_cost.rough_seconds
    setup_seconds: Callable[[Settings, Catalogue, float], float] = cell_cost.setup_seconds
