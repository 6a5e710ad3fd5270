"""Users' own receivers, which get one block at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spsim.arrays import Array
from spsim.channel.iid import draw_rotation
from spsim.errors import BadOutputError
from spsim.fast.random import Drawn, generator
from spsim.link import qam
from spsim.link.observation import Observation
from spsim.link.station import Station
from spsim.receivers.base import Detection, Plan
from spsim.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Block:
    """One block at one base station: Y = Σ_n h_n·(pilots[n] + data_amplitude[n]·x_n)ᵀ + W.

    The data x_n has unit power and fills the symbols after the first `pilot_symbols`.
    """

    received: Array  # Y [antenna, symbol]; with `inner_products`, fewer rows that stand for them
    pilots: Array  # as sent, with their power [n, symbol]
    data_amplitude: Array  # ρ for an SP user, 1 for a TP user [n]
    gains: Array  # b: h_n is CN(0, b_n·I) [n]
    own: slice  # the cell's own users among the n
    antennas: int  # M
    pilot_symbols: int  # τ
    noise_power: float  # σ²
    _order: int
    _stream: tuple[int, int, int, int]

    @cached_property
    def rng(self) -> np.random.Generator:
        """A generator of this block's own, so that results repeat."""
        return generator(self._stream[0], Drawn.PLUGIN, *self._stream[1:])

    def decide(self, symbols: Array) -> Array:
        """The constellation point nearest to each symbol."""
        if not self._order:
            raise ValueError(
                "Gaussian data has no constellation to decide on: use a QAM modulation"
            )
        return qam.decide(np.asarray(symbols), self._order)


def _checked(value: Any, what: str, shape: tuple[int, int], axes: str) -> Array:
    array = np.asarray(value)
    if array.shape != shape or array.dtype.kind not in "iufc":
        got = f"shape {array.shape}" if array.dtype.kind in "iufc" else type(value).__name__
        raise BadOutputError(f"its {what} must be numbers of shape {shape} = {axes}, not {got}")
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise BadOutputError(f"its {what} hold a NaN or an infinity, first at {where} of {axes}")
    return array


def prepare(
    function: Callable[..., Any],
    reads: tuple[str, ...],
    inner_products: bool,
    station: Station,
    settings: Settings,
) -> Plan:
    """Call `function(block, **parameters)` on each block, and check what it returns."""
    frame, users = station.frame, station.users
    parameters = settings.values(reads)

    def detect(seen: Observation) -> Detection:
        count, rows = seen.received.shape[:2]
        symbols = np.empty((count, users, frame.data_symbols), np.complex128)
        channels = np.full((count, rows, users), np.nan, np.complex128)
        outside = np.zeros((count, 1, users))
        for b, d in enumerate(seen.drop):
            numbers = seen.blocks
            stream = numbers.seed, station.cell, int(numbers.drop[b]), int(numbers.block[b])
            y = seen.received[b].astype(np.complex128)
            rotation = None if inner_products else draw_rotation(*stream, station.antennas, rows)
            block = Block(
                received=y if rotation is None else rotation @ y,
                pilots=frame.as_sent(frame.pilot[d]),
                data_amplitude=frame.data_amplitude[d].copy(),
                gains=station.gains[d].copy(),
                own=station.own,
                antennas=station.antennas,
                pilot_symbols=frame.pilot_symbols,
                noise_power=station.noise_power,
                _order=settings.qam_order,
                _stream=stream,
            )
            result = function(block, **parameters)
            if isinstance(result, tuple) and len(result) == 2:
                result, estimate = result
                shape = len(block.received), users
                estimate = _checked(estimate, "channel estimates", shape, "[antenna, own user]")
                channels[b] = estimate if rotation is None else rotation.conj().T @ estimate
                if rotation is not None:
                    # What lies outside the rows of T is all error: keep its norm as one more row.
                    outside[b] = np.linalg.norm(estimate - rotation @ channels[b], axis=0)
            symbols[b] = _checked(result, "symbols", symbols.shape[1:], "[own user, data symbol]")
        return Detection(symbols, np.concatenate([channels, outside], axis=1))

    # Nothing is known of a plug-in's conditioning, or of the scale of its output.
    return Plan(detect, users, np.ones(len(station.gains), bool), whole=True)
