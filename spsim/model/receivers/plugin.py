"""Runs users' own receivers, which get one block or one batch of blocks in each call."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array
from spsim.model.checked import checked_array
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.receivers.block import AntennaView, Block, one_of
from spsim.model.settings import Settings


@dataclass(frozen=True)
class PluginReceiver:
    """Calls `function(block, **parameters)`, and checks what it returns."""

    function: Callable[..., Any]
    reads: tuple[str, ...]  # its own parameters
    inner_products: bool
    batched: bool

    def call(self, block: Block, s: Settings) -> tuple[Array, Array, Array]:
        """Return the checked symbols, estimates and error powers. Missing estimates are NaN."""
        mask = block.data_mask[..., block.own, block.pilot_symbols :].copy()
        shape = *mask.shape[:-2], block.received.shape[-2], mask.shape[-2]
        result = self.function(block, **s.values(self.reads))
        several = isinstance(result, tuple) and len(result) in (2, 3)
        symbols, estimates, error = (*result, None)[:3] if several else (result, None, None)
        first = "[block, " if self.batched else "["
        axes = f"{first}own user, data symbol]"
        symbols = np.where(mask, checked_array(symbols, "symbols", mask.shape, axes, used=mask), 0)
        if estimates is None:
            estimates = np.full(shape, np.nan)
        else:
            estimates = checked_array(
                estimates, "channel estimates", shape, f"{first}antenna, own user]"
            )
        if error is None:
            error = np.ones(mask.shape[:-1])
        elif np.ndim(error) == mask.ndim:
            error = np.where(
                mask, checked_array(error, "error powers", mask.shape, axes, used=mask), 1
            )
        else:
            error = checked_array(error, "error powers", mask.shape[:-1], f"{first}own user]")
        if not (error.real > 0).all():
            raise BadOutputError("its error powers must be above 0")
        return (
            symbols,
            estimates,
            np.broadcast_to(error.real.reshape(*mask.shape[:-1], -1), mask.shape),
        )

    def outputs(self, batch: Block, s: Settings) -> tuple[Array, ...]:
        """Return what `call` does for a batch, whether or not the function takes it whole."""
        if self.batched:
            return self.call(batch, s)
        each = (self.call(one_of(batch, b), s) for b in range(len(batch.gains)))
        return tuple(map(np.array, zip(*each, strict=True)))

    def __call__(self, station: Station, s: Settings) -> PreparedReceiver:
        """Prepare the receiver for a station."""

        def detect(observation: Observation) -> Detection:
            view = AntennaView(station, observation, self.inner_products)
            symbols, estimates, error = self.outputs(view.batch(s), s)
            missing = np.isnan(estimates[:, :1, :1])
            channels = np.where(missing, np.nan, view.to_rows(np.nan_to_num(estimates)))
            return Detection(symbols.astype(complex), channels, error)

        # Nothing is known of a plug-in's conditioning, or of the scale of its output.
        precise = np.ones(len(station.gains), bool)
        users = station.users
        return PreparedReceiver(detect, users, precise, needs_full_block=True, needs_products=False)
