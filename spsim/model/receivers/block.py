"""Shows blocks to users' own code as a station's antennas receive them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from spsim.kernels.arrays import Array, adjoint
from spsim.kernels.random import Stream, generator
from spsim.model.channel.iid import draw_rotation
from spsim.model.link import qam
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station
from spsim.model.settings import Settings

BLOCK_ARRAYS = ("received", "pilots", "data_amplitude", "data_mask", "gains")


@dataclass(frozen=True, kw_only=True)
class Block:
    """Holds one block at one station: Y = Σ_n h_n·(pilots[n] + data_amplitude[n]·x_n)ᵀ + W.

    The data x_n has unit power where `data_mask` is set, and is 0 elsewhere. In a batch, every
    array has a first axis for the blocks.
    """

    received: Array  # Y [antenna, symbol]; with `inner_products`, fewer rows that stand for them
    pilots: Array  # as sent, with their power [n, symbol]
    data_amplitude: Array  # ρ for an SP user, 1 for a TP user [n]
    data_mask: Array  # where each user sends data [n, symbol]
    gains: Array  # b: the mean power of each entry of h_n [n]
    own: slice  # the cell's own users among the n
    antennas: int  # M
    pilot_symbols: int  # τ
    noise_power: float  # σ²
    _order: int
    _generators: tuple[Callable[[], np.random.Generator], ...]  # one for each block
    _covariances: tuple[Callable[[], Array | None], ...]

    @cached_property
    def covariances(self) -> Array | None:
        """Return R_n with its gain [n, antenna, antenna], or None for samples from a file."""
        found = [each() for each in self._covariances]
        if self.gains.ndim == 1 or found[0] is None:
            return found[0]
        if all(each is found[0] for each in found):
            return np.broadcast_to(found[0], (len(found), *found[0].shape))
        return np.array(found)

    @cached_property
    def rng(self) -> Any:
        """Return a generator of this block's own. A batch has a list, with one for each block."""
        found = [each() for each in self._generators]
        return found[0] if self.gains.ndim == 1 else found

    def decide(self, symbols: Array) -> Array:
        """Return the constellation point nearest to each symbol."""
        if not self._order:
            raise ValueError(
                "Gaussian data has no constellation to decide on: use a QAM modulation"
            )
        return qam.decide(np.asarray(symbols), self._order)


def one_of(batch: Block, b: int) -> Block:
    """Return one block of a batch."""
    arrays = {name: getattr(batch, name)[b] for name in BLOCK_ARRAYS}
    own = {name: getattr(batch, name)[b : b + 1] for name in ("_generators", "_covariances")}
    return replace(batch, **arrays, **own)


@dataclass(frozen=True)
class AntennaView:
    """Turns arrays [block, row, column] between the rows that are simulated and the antennas."""

    station: Station
    observation: Observation
    inner_products: bool = False  # the reduced sampler's rows will do in place of the antennas

    @cached_property
    def _rotations(self) -> Array | None:
        """Return the Q [block, antenna, row] that undoes the reduced sampler."""
        station, blocks, rows = (
            self.station,
            self.observation.blocks,
            self.observation.received.shape[1],
        )
        if self.inner_products or not self.observation.channel_rows:
            return None
        numbers = zip(blocks.drop.tolist(), blocks.block.tolist(), strict=True)
        return np.array(
            [draw_rotation(blocks.seed, station.cell, *n, station.antennas, rows) for n in numbers]
        )

    def to_antennas(self, rows: Array) -> Array:
        """Return the array at the antennas, in double precision. Missing rows are zero."""
        rows, basis = rows.astype(np.complex128), self.station.prior.covariances
        if self._rotations is not None:
            return np.asarray(self._rotations[:, :, : rows.shape[1]] @ rows)
        return basis.to_antennas(rows) if basis else rows

    def to_rows(self, values: Array) -> Array:
        """Return the array [block, row + column, column] in the rows that are simulated.

        The last rows hold what lies outside the span of the reduced sampler's.
        """
        (count, _, columns), basis = values.shape, self.station.prior.covariances
        outside = np.zeros((count, columns, columns), complex)
        if self._rotations is None:
            inside = basis.from_antennas(values) if basis else values
        else:
            inside = adjoint(self._rotations) @ values
            triangle = np.asarray(np.linalg.qr(values - self._rotations @ inside, mode="r"))
            outside[:, : triangle.shape[1]] = triangle
        return np.concatenate([inside, outside], axis=1)

    def batch(self, s: Settings, stream: Stream = Stream.PLUGIN) -> Block:
        """Return the blocks, whose generators come from this stream."""
        station, drop, blocks = self.station, self.observation.drop, self.observation.blocks
        received, sent = self.to_antennas(self.observation.received), station.allocation
        covariances = station.memo.once(
            "dense covariances", lambda: lru_cache(maxsize=1)(partial(_covariances, station))
        )
        numbers = zip(blocks.drop.tolist(), blocks.block.tolist(), strict=True)
        return Block(
            received=received,
            pilots=station.frame.as_sent(sent.pilot[drop]),
            data_amplitude=sent.data_amplitude[drop],
            data_mask=sent.data_mask(drop),
            gains=station.gains[drop],
            own=station.own,
            antennas=station.antennas,
            pilot_symbols=station.frame.pilot_symbols,
            noise_power=station.noise_power,
            _order=s.qam_order,
            _generators=tuple(
                partial(generator, blocks.seed, stream, station.cell, *n) for n in numbers
            ),
            _covariances=tuple(partial(covariances, d, received.shape[1]) for d in drop.tolist()),
        )


def _covariances(station: Station, d: int, rows: int) -> Array | None:
    if station.prior.links.samples:
        return None
    given = station.prior.covariances

    def dense(n: int) -> Array:
        return given.to_antennas(given.to_antennas(given.of(n)).conj().T) if given else np.eye(rows)

    out = np.array([gain * dense(n) for n, gain in enumerate(station.gains[d])], complex)
    out.flags.writeable = False
    return out
