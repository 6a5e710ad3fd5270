"""Replaces the steps of the engine that differ on an OFDM grid."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial

from spsim.engine.allocate import allocate
from spsim.engine.allocation_rules import Partitions
from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.scenarios import ofdm_cost
from spsim.engine.scenarios.base import Scenario
from spsim.engine.scenarios.ofdm_score import score, survey, survey_blocks
from spsim.engine.stats.measured import DropProperties, MethodProperties
from spsim.kernels.arrays import Array
from spsim.model.allocation.base import Allocation
from spsim.model.allocation.pilots import silent_symbols
from spsim.model.coding.code import payload
from spsim.model.network.drops import Drops
from spsim.model.ofdm import joint, linear, plugin
from spsim.model.ofdm.observation import observe
from spsim.model.ofdm.prior import on_grid
from spsim.model.ofdm.slot import slot_of
from spsim.model.ofdm.station import GridAllocation, GridStation
from spsim.model.receivers.base import PreparedReceiver, Receiver
from spsim.model.receivers.plugin import PluginReceiver
from spsim.model.settings import Settings


def _allocate(
    s: Settings,
    catalogue: Catalogue,
    seed: int,
    drops: Drops,
    overlaps: Callable[[int], Array] | None,
    known: DropProperties | None,
) -> tuple[Allocation, Partitions | None]:
    slot = slot_of(catalogue.receivers[s.method].frame, s)
    found, split = allocate(s, catalogue, seed, drops, overlaps, known, slot.frame())
    parts = {each.name: getattr(found, each.name) for each in fields(found)}
    return GridAllocation(**parts), split


def _receiver(s: Settings, method: Receiver) -> Receiver:
    prepare: Callable[..., PreparedReceiver] = linear.prepare if method.linear else joint.prepare
    if isinstance(method.prepare, PluginReceiver):
        prepare = partial(plugin.prepare, method.prepare)
    return replace(method, prepare=prepare)


def _properties(s: Settings, usual: MethodProperties) -> MethodProperties:
    """Count a slot's data symbols, and leave out the closed forms and the paper's SINR."""
    pure_sp = usual.symbols + silent_symbols(s) == s.uplink_symbols
    slot = slot_of("hybrid" if usual.hybrid else "sp" if pure_sp else "tp", s)
    of_sp = slot.data_elements - slot.silent_symbols
    symbols = slot.data_elements if usual.hybrid else of_sp
    return replace(
        usual,
        paper=False,
        theory=False,
        limit=False,
        symbols=symbols,
        sp_symbols=of_sp if of_sp < symbols else 0,
        prelog=symbols / s.coherence_symbols,
        payload_rate=payload(s, symbols) / s.coherence_symbols,
        sp_payload_rate=payload(s, of_sp) / s.coherence_symbols,
    )


GRID = Scenario(
    allocate=_allocate,
    fading=on_grid,
    station=GridStation,
    receiver=_receiver,
    observe=observe,
    impair=plugin.impair,
    training_batch=plugin.training_batch,
    score=score,
    survey_blocks=survey_blocks,
    survey=survey,
    properties=_properties,
    block_bytes=ofdm_cost.block_bytes,
    prior_bytes=ofdm_cost.prior_bytes,
    estimator_bytes=ofdm_cost.estimator_bytes,
    rough_seconds=ofdm_cost.rough_seconds,
    setup_seconds=ofdm_cost.setup_seconds,
)
