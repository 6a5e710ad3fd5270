"""Shows slots to users' own code: receivers, impairments, and the training of receivers.

They get the G resource elements as the symbols of a block, in the order i = tF + f.
"""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream
from spsim.model.checked import checked_array
from spsim.model.link.observation import Observation
from spsim.model.link.transmission import Transmission
from spsim.model.ofdm.avoidance import spread
from spsim.model.ofdm.estimate import ALL, GridDetection, Listed, Weights
from spsim.model.ofdm.linear import as_symbols
from spsim.model.ofdm.observation import station_of, true_weights
from spsim.model.ofdm.station import GridStation
from spsim.model.receivers.base import PreparedReceiver
from spsim.model.receivers.block import AntennaView, Block
from spsim.model.receivers.impairment import Impairment, impaired_blocks
from spsim.model.receivers.plugin import PluginReceiver
from spsim.model.receivers.training import TrainingBatch, with_truth
from spsim.model.settings import Settings


@dataclass(frozen=True, kw_only=True)
class GridBlock(Block):
    """Holds one slot at one station. No symbols come before the data, so `pilot_symbols` is 0."""

    ofdm_symbols: int  # T
    subcarriers: int  # F

    _lags: tuple[Array, Array]

    @property
    def time_correlation(self) -> Array:
        """Return R_t [t, t']."""
        return np.asarray(linalg.toeplitz(self._lags[0]))

    @property
    def frequency_correlation(self) -> Array:
        """Return R_f [f, f']."""
        return np.asarray(linalg.toeplitz(self._lags[1]))


@dataclass(frozen=True, kw_only=True)
class GridTrainingBatch(GridBlock, TrainingBatch):
    """Holds slots with their truth. Its `channels` are [block, antenna, n, symbol]."""


def _fields(block: Block) -> dict[str, Any]:
    return {each.name: getattr(block, each.name) for each in fields(block)}


def _batch(station: GridStation, view: AntennaView, s: Settings, stream: Stream) -> GridBlock:
    usual, slot = view.batch(s, stream), station.slot
    # Data that avoids pilots is spread over all data elements, so none of those is empty.
    mask = np.broadcast_to(slot.places >= slot.pilot_elements, usual.data_mask.shape).copy()
    received, pilots = usual.received[..., slot.places], usual.pilots[..., slot.places]
    usual = replace(usual, received=received, pilots=pilots, data_mask=mask, pilot_symbols=0)
    lags = slot.correlation.in_time, slot.correlation.in_frequency
    return GridBlock(
        **_fields(usual), ofdm_symbols=s.ofdm_symbols, subcarriers=slot.subcarriers, _lags=lags
    )


def _at_antennas(view: AntennaView, weights: Array) -> Array:
    """Turn weights [block, n, row, k] from the rows that are simulated to the antennas."""
    count, users, rows, _ = weights.shape
    found = view.to_antennas(weights.swapaxes(1, 2).reshape(count, rows, -1))
    return found.reshape(count, found.shape[1], users, -1).swapaxes(1, 2)


@dataclass(frozen=True)
class _Adapter:
    """Calls a plug-in, keeps its estimates, and returns the rest with G columns."""

    plugin: PluginReceiver
    station: GridStation
    estimates: list[Array]  # of each call [block, antenna, own user, 1 or i]

    def _widened(self, values: Any) -> Any:
        """Put values that are given for the C data elements alone in their places among the G."""
        slot, axes = self.station.slot, 2 + self.plugin.batched
        if np.ndim(values) != axes or np.shape(values)[-1] != slot.data_elements:
            return values
        return np.asarray(values)[..., np.maximum(slot.places - slot.pilot_elements, 0)]

    def __call__(self, block: Block, **parameters: Any) -> tuple[Any, None, Any]:
        *first, rows, elements = block.received.shape
        shape, axes = (*first, rows, self.station.users), "[block, " if first else "["
        result = self.plugin.function(block, **parameters)
        several = isinstance(result, tuple) and len(result) in (2, 3)
        symbols, found, error = (*result, None)[:3] if several else (result, None, None)
        if found is None:
            found = np.full(shape, np.nan)
        elif np.ndim(found) > len(shape):
            found = checked_array(
                found, "channel estimates", (*shape, elements), f"{axes}antenna, own user, symbol]"
            )
        else:
            found = checked_array(found, "channel estimates", shape, f"{axes}antenna, own user]")
        found = found.reshape(*(first or [1]), *shape[-2:], -1)
        self.estimates.extend(np.broadcast_to(found.copy(), (*found.shape[:3], elements)))
        return self._widened(symbols), None, self._widened(error)


def prepare(plugin: PluginReceiver, station: GridStation, s: Settings) -> PreparedReceiver:
    """Return a plug-in's receiver. If data avoids pilots, its outputs are despread for it."""
    order = station.slot.order
    data = order[station.frame.pilot_symbols :]

    def detect(observation: Observation) -> GridDetection:
        view, adapter = (
            AntennaView(station, observation, plugin.inner_products),
            _Adapter(plugin, station, []),
        )
        batch = _batch(station, view, s, Stream.PLUGIN)
        symbols, _, error = replace(plugin, function=adapter).outputs(batch, s)
        symbols = as_symbols(station, symbols[..., data].astype(complex))
        found = GridDetection.of(
            symbols,
            error[..., data],
            [Listed(each.swapaxes(0, 1)[..., order]) for each in adapter.estimates],
        )
        return replace(found, to_antennas=partial(_at_antennas, view))

    # Nothing is known of a plug-in's conditioning, or of the scale of its output.
    return PreparedReceiver(detect, station.functions, np.ones(1, bool))


def impair(
    impairment: Impairment, s: Settings, truth: Transmission, observation: Observation
) -> tuple[Transmission, Observation]:
    """Return the truth and the observation after the impairment, both with all M antennas."""
    station, dtype = station_of(truth), observation.dtype
    view, basis = AntennaView(station, observation), station.prior.covariances
    y = impaired_blocks(impairment, _batch(station, view, s, Stream.IMPAIRMENT))
    y = np.ascontiguousarray(
        (basis.from_antennas(y) if basis else y)[..., station.slot.order], dtype
    )
    if observation.channel_rows:
        channels = np.moveaxis(_at_antennas(view, true_weights(truth)), 3, 1).astype(dtype)
        truth = replace(
            truth, fading=truth.fading._replace(channels=channels, diagonal=np.empty((len(y), 0)))
        )
    genie = partial(true_weights, truth)
    return truth, replace(observation, received=y, channel_rows=0, genie=genie)


def training_batch(s: Settings, truth: Transmission, observation: Observation) -> TrainingBatch:
    """Return the slots of a transmission, with all M antennas.

    Where data avoids pilots, `symbols` holds it as it lies on the elements, after its spreading.
    """
    station = station_of(truth)
    view, places, training = (
        AntennaView(station, observation),
        station.slot.places,
        station.frame.pilot_symbols,
    )
    weights, data = _at_antennas(view, true_weights(truth)), truth.data.copy()
    channels = np.array([Weights.of(station, each).on(ALL)[..., places] for each in weights])
    data[:, :, training:] = spread(station.reflections, data[:, :, training:])
    batch = _batch(station, view, s, Stream.PLUGIN)
    plain = Block(**{each.name: getattr(batch, each.name) for each in fields(Block)})
    found = with_truth(plain, channels.swapaxes(1, 2), data[..., places])
    return GridTrainingBatch(**_fields(batch) | _fields(found))
