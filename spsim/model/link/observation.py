"""Forms the received block (1), the LS estimates (4) and (9), and the products of the two."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from spsim.kernels import rows as row
from spsim.kernels.arrays import Array, Precision
from spsim.kernels.jit import inlined, inner, kernel
from spsim.kernels.matmul import ADD, ADJOINT, LOWER, NO_BAND, PLAIN, UPPER, multiply
from spsim.kernels.memory import aligned, padded, scratch
from spsim.model.channel.base import Blocks, ChannelDraw
from spsim.model.channel.iid import Basis, make_triangular
from spsim.model.link.coded import Decoder
from spsim.model.link.memo import Memo
from spsim.model.link.station import StationArrays
from spsim.model.link.transmission import Transmission
from spsim.model.settings import Settings


@inlined
def transmit(known: StationArrays, d: int, data: Array, sent: Array) -> None:
    """Fill row n of S with √b_n·(pilot_n + d_n·x_n). The first τ symbols have no data."""
    for n in range(len(data)):
        root, p = np.sqrt(known.gains[d, n]), known.pilot[d, n]
        amplitude, norm = root * known.data_amplitude[d, n], root * known.pilot_norm[p]
        row.weighted_sum(amplitude, data[n], norm, known.book[p], sent[n], data.shape[1])
        row.scale(norm, known.book[p], sent[n], known.pilot_symbols)


@inlined
def receive(channels: Array, sent: Array, sigma: float, noise: Array, y: Array, form: Any) -> None:
    """Compute (1): Y = G·S + σ·W. The `form` UPPER says that G is triangular."""
    (rows, all_users), symbols = channels.shape, noise.shape[1]
    for i in range(len(y)):
        row.scale(sigma, noise[i], y[i], symbols)
    multiply(channels, sent, y, (rows, all_users, symbols), ADD | form, NO_BAND)


@inlined
def estimate(y: Array, filters: Array, count: int, estimates: Array) -> None:
    """Compute (4) and (9), ĥ = Y·p*/‖p‖² with p the pilot as sent, for the first `count` slots."""
    multiply(y, filters, estimates, (len(y), len(filters), count), PLAIN, NO_BAND)


@inner
def gather_filters(known: StationArrays, d: int, factor: float, count: int, out: Array) -> None:
    """Fill out[symbol, slot] with `factor` times the LS filters p*/‖p‖² of `count` slots."""
    for slot in range(count):
        p = known.slot_pilot[d, slot]
        pilot, scale = known.book[p], factor / known.pilot_norm[p]
        for t in range(pilot.size):
            out[t, slot] = complex(pilot[t].real * scale, -pilot[t].imag * scale)


@dataclass(frozen=True)
class Observation:
    """Holds all that receivers get of a batch. Entries past a drop's own slots are undefined."""

    blocks: Blocks
    drop: Array  # each block's place in the station's arrays [block]
    estimates: Array  # Ĥ₀, the LS estimates [block, row, padded slot]
    products: Array  # Ĥ₀ᴴY and Ĥ₀ᴴĤ₀ side by side [block, slot, padded symbol and slot]
    # Y is complete if a receiver needs the full block. Otherwise only the rows of Ĥ₀ are filled,
    # and only in double precision.
    received: Array  # Y [block, row, symbol]
    channel_rows: int  # N under the reduced sampler, whose later rows are noise alone; else 0
    decoder: Callable[[Settings], Decoder]  # for the code of a method's own users
    genie: Callable[[], Array]  # the true H, for `estimator: perfect` alone [block, row, n]
    # It holds work that receivers have in common. Without SP users, none of it may depend on data.
    memo: Memo = field(default_factory=Memo)

    @property
    def dtype(self) -> Precision:
        return self.estimates.dtype.type

    @property
    def precise(self) -> bool:
        """Tell whether it is in double precision."""
        return self.dtype is np.complex128

    def rows(self, slots: int) -> slice:
        """Return the rows that hold the estimates of the first `slots` pilots."""
        return slice(self.channel_rows + slots if self.channel_rows else None)

    @property
    def matched(self) -> Array:
        """Return Ĥ₀ᴴY [block, slot, symbol]."""
        return self.products[:, :, : self.received.shape[2]]

    @property
    def gram(self) -> Array:
        """Return Ĥ₀ᴴĤ₀ [block, slot, slot]."""
        return self.products[:, :, padded(self.received.shape[2]) :][:, :, : self.products.shape[1]]


class _Arrays(NamedTuple):
    sent: Array  # S [n, symbol]
    work: Array
    # Unless Y is kept, this has room for one block, which all blocks use in turn.
    both: Array  # Y and Ĥ₀ side by side [block, row, symbol and slot]
    estimates: Array
    products: Array


def observe(truth: Transmission, slots: Array, full_block: bool, products: bool) -> Observation:
    """Receive a batch in the precision of its data, and estimate the first `slots[drop]` slots.

    With `full_block` all of Y is kept, and with `products` Ĥ₀ᴴY and Ĥ₀ᴴĤ₀ are formed.
    """
    station, drop, data, fading = truth.station, truth.drop, truth.data, truth.fading
    (count, all_users, symbols), dtype = data.shape, data.dtype.type
    most = int(slots[drop].max())
    depth, width = symbols if full_block else most, padded(symbols) + most
    rows = min(station.antennas, all_users + depth) if fading.diagonal.size else station.antennas
    shapes = (all_users, symbols), (depth, symbols), (symbols, depth), (depth, depth)
    sent, pilots, filters, work, one = scratch(dtype, *shapes, (1, rows, width))
    kept = full_block or dtype is np.complex128
    arrays = _Arrays(
        sent,
        work,
        aligned(count, rows, width, dtype=dtype, zeroed=True) if kept else one,
        aligned(count, rows, most, dtype=dtype, zeroed=True),
        aligned(count, most * products, width, dtype=dtype),
    )
    basis = Basis(pilots, filters, np.empty(depth))
    _observe(station.arrays(dtype), data, fading, basis, arrays, drop, slots, full_block)
    found = arrays.estimates, arrays.products, arrays.both[:, :, :symbols]
    top = all_users if fading.diagonal.size else 0
    return Observation(truth.blocks, drop, *found, top, truth.decoder, truth.channels)


@inlined
def _gather(known: StationArrays, d: int, count: int, basis: Basis) -> None:
    gather_filters(known, d, 1.0, count, basis.filters)
    for slot in range(count):
        p = known.slot_pilot[d, slot]
        basis.norms[slot] = known.pilot_norm[p]
        row.scale(known.pilot_norm[p], known.book[p], basis.pilots[slot], len(known.book))


@kernel
def _observe(
    known: StationArrays,
    data: Array,
    fading: ChannelDraw,
    basis: Basis,
    arrays: _Arrays,
    drop: Array,
    slots: Array,
    full_block: bool,
) -> None:
    all_users, symbols = data.shape[1:]
    width, top = arrays.sent.shape[1], fading.channels.shape[1]  # rows past `top` are noise alone
    form = UPPER if fading.diagonal.size else PLAIN
    for b in range(drop.size):
        d = drop[b]
        count = slots[d]
        depth = symbols if full_block else count
        if b == 0 or d != drop[b - 1]:
            _gather(known, d, depth, basis)
        y, h = arrays.both[b % len(arrays.both)], arrays.estimates[b]
        rows = max(top, min(len(y), all_users + depth))

        transmit(known, d, data[b], arrays.sent)
        receive(fading.channels[b], arrays.sent, known.sigma, fading.noise[b], y[:rows], form)
        estimate(y[:top], basis.filters, count, h)
        if rows > top:
            diagonal = fading.diagonal[b, top:]
            make_triangular(y[top:rows], diagonal, known.sigma, basis, arrays.work, h[top:], count)

        if not arrays.products.size:
            continue
        rows = min(rows, top + count)
        for i in range(rows):
            row.scale(1.0, h[i], y[i, width:], (count + 7) & -8)
        sizes = count, rows, width + count
        multiply(h, y, arrays.products[b], sizes, ADJOINT | LOWER, np.int64(top))
