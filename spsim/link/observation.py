"""The received block Y = HS + W of (1), and the products of it that receivers share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spsim.arrays import Array
from spsim.fast.jit import inlined, inner, kernel
from spsim.fast.matmul import ADD, ADJOINT, LOWER, NO_BAND, PLAIN, UPPER, multiply
from spsim.fast.memory import aligned, padded, scratch
from spsim.fast.simd import LANES, load, load_some, plus, store, store_some, times
from spsim.link.sampler import Blocks, Fading
from spsim.link.station import Station


@dataclass(frozen=True)
class Observation:
    """A batch of blocks at one base station. Entries past a drop's own slots are undefined."""

    blocks: Blocks
    drop: Array  # each block's place in the station's arrays [block]
    estimates: Array  # Ĥ₀, the LS estimates (4) and (9) [block, row, padded slot]
    products: Array  # Ĥ₀ᴴY and Ĥ₀ᴴĤ₀ side by side [block, slot, padded symbol and slot]
    received: Array  # Y [block, row, symbol], only if asked for
    shared: dict[object, Any] = field(default_factory=dict)  # work that receivers have in common

    @property
    def matched(self) -> Array:
        """Ĥ₀ᴴY [block, slot, symbol]."""
        return self.products[:, :, : self.received.shape[2]]

    @property
    def gram(self) -> Array:
        """Ĥ₀ᴴĤ₀ [block, slot, slot]."""
        return self.products[:, :, padded(self.received.shape[2]) :][:, :, : self.products.shape[1]]


def observe(
    station: Station,
    blocks: Blocks,
    drop: Array,
    data: Array,
    fading: Fading,
    slots: Array,
    whole: bool,
) -> Observation:
    """Receive a batch, and estimate the first `slots[drop]` slots. `whole` keeps all of Y."""
    frame, count = station.frame, len(drop)
    all_users, symbols = data.shape[1:]
    most = int(slots[drop].max())
    depth, width = symbols if whole else most, padded(symbols) + most
    rows = min(station.antennas, all_users + depth)
    estimates, products = aligned(count, rows, most, zeroed=True), aligned(count, most, width)
    shapes = (all_users, symbols), (depth, symbols), (symbols, depth), (depth, depth)
    *work, one = scratch(*shapes, (1, rows, width))
    both = aligned(count, rows, width, zeroed=True) if whole else one  # Y and Ĥ₀ side by side
    _observe(
        (frame.book, frame.pilot_norm, frame.pilot, frame.data_amplitude, frame.pilot_symbols),
        (station.gains, station.slot_pilot, station.noise_power**0.5),
        (data, fading.channels, fading.noise, fading.diagonal),
        (*work, np.empty(depth)),
        (both, estimates, products),
        drop,
        slots,
        whole,
    )
    return Observation(blocks, drop, estimates, products, both[:, :, :symbols])


@inner
def gather_filters(
    book: Array, slot_pilot: Array, norm: Array, factor: float, count: int, out: Array
) -> None:
    """out[symbol, slot] = `factor` times the LS filters p*/‖p‖² of the first `count` slots."""
    for slot in range(count):
        p = slot_pilot[slot]
        scale = np.float32(factor / norm[p])
        for t in range(book.shape[1]):
            out[t, slot] = complex(book[p, t].real * scale, -book[p, t].imag * scale)


@inlined
def _scale_row(source: Array, factor: float, out: Array) -> None:
    for t in range(0, source.size, LANES):
        store(out, t, times(load_some(source, t, source.size - t), factor))


@inlined
def _transmit(
    data: Array, amplitude: float, pilot: Array, norm: float, training: int, out: Array
) -> None:
    """One user's symbols: its pilot, plus its data after the training symbols."""
    for t in range(0, data.size, LANES):
        x, p = load_some(data, t, data.size - t), load_some(pilot, t, data.size - t)
        store(out, t, plus(times(x, amplitude), times(p, norm)))
    for t in range(0, training, LANES):
        store_some(out, t, training - t, times(load_some(pilot, t, training - t), norm))


@inner
def _make_triangular(
    noise: Array,
    diagonal: Array,
    sigma: float,
    basis: tuple[Array, Array, Array],
    work: Array,
    estimates: Array,
    count: int,
) -> None:
    """Turn white rows into the noise rows of T past N, in the basis of the slots' pilots.

    Row i loses its parts along the pilots before slot i, and gets σ·T_ii along that of slot i.
    So the estimate in slot j is zero in all rows after j, which need not be drawn.
    """
    pilots, filters, norm = basis
    rows, symbols = len(noise), len(filters)
    multiply(noise, filters, work, (rows, symbols, max(rows, count)), PLAIN, NO_BAND)
    for i in range(rows):
        along = np.float32(sigma * diagonal[i] / norm[i])
        for j in range(i + 1, count):
            estimates[i, j] = work[i, j]
        if i < count:
            estimates[i, i] = along
        for j in range(0, i + 1, LANES):
            store_some(work[i], j, i + 1 - j, times(load(work[i], j), -1.0))
        work[i, i] += along
        for j in range(i + 1, min(i + 5, rows)):
            work[i, j] = 0
    multiply(work, pilots, noise, (rows, rows, symbols), ADD | LOWER, NO_BAND)


@kernel
def _observe(
    frame: tuple[Array, Array, Array, Array, int],
    station: tuple[Array, Array, float],
    drawn: tuple[Array, Array, Array, Array],
    workspace: tuple[Array, ...],
    outputs: tuple[Array, Array, Array],
    drop: Array,
    slots: Array,
    whole: bool,
) -> None:
    book, pilot_norm, pilot, amplitude, training = frame
    gains, slot_pilot, sigma = station
    data, channels, noise, diagonal = drawn
    sent, pilots, filters, work, norm = workspace
    both, estimates, products = outputs
    all_users, symbols = data.shape[1:]
    width = sent.shape[1]
    for b in range(drop.size):
        d = drop[b]
        count = slots[d]
        depth = symbols if whole else count
        if b == 0 or d != drop[b - 1]:
            gather_filters(book, slot_pilot[d], pilot_norm, 1.0, depth, filters)
            for slot in range(depth):
                norm[slot] = pilot_norm[slot_pilot[d, slot]]
                _scale_row(book[slot_pilot[d, slot]], norm[slot], pilots[slot])
        for n in range(all_users):
            root, p = np.sqrt(gains[d, n]), pilot[d, n]
            _transmit(
                data[b, n], root * amplitude[d, n], book[p], root * pilot_norm[p], training, sent[n]
            )

        y, h, top = both[b if whole else 0], estimates[b], channels.shape[1]
        rows = min(len(y), all_users + depth)
        for i in range(rows):
            _scale_row(noise[b, i], sigma, y[i])
        multiply(channels[b], sent, y, (top, all_users, symbols), ADD | UPPER, NO_BAND)
        multiply(y, filters, h, (top, symbols, count), PLAIN, NO_BAND)
        basis = pilots, filters, norm
        _make_triangular(y[top:rows], diagonal[b, top:], sigma, basis, work, h[top:], count)

        rows = min(rows, all_users + count)
        for i in range(rows):
            for slot in range(0, count, LANES):
                store(y[i], width + slot, load(h[i], slot))
        multiply(h, y, products[b], (count, rows, width + count), ADJOINT | LOWER, np.int64(top))
