"""Runs users' own receivers, which get one block at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream, generator
from spsim.model.channel.base import Covariances
from spsim.model.channel.iid import draw_rotation
from spsim.model.checked import checked_array
from spsim.model.link import qam
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Block:
    """Holds one block at one station: Y = Σ_n h_n·(pilots[n] + data_amplitude[n]·x_n)ᵀ + W.

    The data x_n has unit power and fills the symbols after the first `pilot_symbols`.
    """

    received: Array  # Y [antenna, symbol]; with `inner_products`, fewer rows that stand for them
    pilots: Array  # as sent, with their power [n, symbol]
    data_amplitude: Array  # ρ for an SP user, 1 for a TP user [n]
    gains: Array  # b: the mean power of each entry of h_n [n]
    own: slice  # the cell's own users among the n
    antennas: int  # M
    pilot_symbols: int  # τ
    noise_power: float  # σ²
    _order: int
    _stream: tuple[int, int, int, int]
    _covariances: Callable[[], Array | None]

    @property
    def covariances(self) -> Array | None:
        """Return R_n with its gain [n, antenna, antenna], or None for samples from a file."""
        return self._covariances()

    @cached_property
    def rng(self) -> np.random.Generator:
        """Return a generator of this block's own, so that results repeat."""
        return generator(self._stream[0], Stream.PLUGIN, *self._stream[1:])

    def decide(self, symbols: Array) -> Array:
        """Return the constellation point nearest to each symbol."""
        if not self._order:
            raise ValueError(
                "Gaussian data has no constellation to decide on: use a QAM modulation"
            )
        return qam.decide(np.asarray(symbols), self._order)


def _covariances(station: Station, s: Settings, d: int, rows: int) -> Array | None:
    if s.channels:
        return None
    given = station.prior.covariances

    def dense(n: int) -> Array:
        return given.to_antennas(given.to_antennas(given.of(n)).conj().T) if given else np.eye(rows)

    out = np.array([gain * dense(n) for n, gain in enumerate(station.gains[d])], complex)
    out.flags.writeable = False
    return out


def _in_rows(estimates: Array, rotation: Array | None, basis: Covariances | None) -> Array:
    """Return the estimates [row + user, user]. The last rows hold what lies outside T's span."""
    outside = np.zeros((estimates.shape[1],) * 2, complex)
    if rotation is None:
        return np.vstack([basis.from_antennas(estimates) if basis else estimates, outside])
    inside = rotation.conj().T @ estimates
    triangle = np.linalg.qr(estimates - rotation @ inside, mode="r")
    outside[: len(triangle)] = triangle
    return np.vstack([inside, outside])


def prepare(
    function: Callable[..., Any],
    reads: tuple[str, ...],
    inner_products: bool,
    station: Station,
    settings: Settings,
) -> PreparedReceiver:
    """Call `function(block, **parameters)` on each block, and check what it returns."""
    frame, users, basis = station.frame, station.users, station.prior.covariances
    parameters, sent = settings.values(reads), station.allocation
    covariances = lru_cache(maxsize=1)(partial(_covariances, station, settings))

    def detect(observation: Observation) -> Detection:
        (count, rows), numbers = observation.received.shape[:2], observation.blocks
        symbols = np.empty((count, users, frame.data_symbols), np.complex128)
        channels = np.full((count, rows + users, users), np.nan, np.complex128)
        errors = np.ones((count, users))
        for b, d in enumerate(observation.drop):
            stream = numbers.seed, station.cell, int(numbers.drop[b]), int(numbers.block[b])
            y, rotation = observation.received[b].astype(np.complex128), None
            if observation.channel_rows and not inner_products:
                rotation = draw_rotation(*stream, station.antennas, rows)
            y = rotation @ y if rotation is not None else basis.to_antennas(y) if basis else y
            block = Block(
                received=y,
                pilots=frame.as_sent(sent.pilot[d]),
                data_amplitude=sent.data_amplitude[d].copy(),
                gains=station.gains[d].copy(),
                own=station.own,
                antennas=station.antennas,
                pilot_symbols=frame.pilot_symbols,
                noise_power=station.noise_power,
                _order=settings.qam_order,
                _stream=stream,
                _covariances=partial(covariances, d, len(y)),
            )
            result = function(block, **parameters)
            several = isinstance(result, tuple) and len(result) in (2, 3)
            result, estimates, error = (*result, None)[:3] if several else (result, None, None)
            symbols[b] = checked_array(
                result, "symbols", symbols.shape[1:], "[own user, data symbol]"
            )
            if estimates is not None:
                found = checked_array(
                    estimates, "channel estimates", (len(y), users), "[antenna, own user]"
                )
                channels[b] = _in_rows(found, rotation, basis)
            if error is not None:
                errors[b] = checked_array(error, "error powers", (users,), "[own user]").real
        if not (errors > 0).all():
            raise BadOutputError("its error powers must be above 0")
        return Detection(symbols, channels, errors)

    # Nothing is known of a plug-in's conditioning, or of the scale of its output.
    return PreparedReceiver(
        detect,
        users,
        np.ones(len(station.gains), bool),
        needs_full_block=True,
        needs_products=False,
    )
