"""The reduced sampler: channels and noise whose size does not grow with M.

Let Z = [G, W₀] be the M × (N + C_u) unit Gaussians behind channels and noise, and Z = QT its QR
decomposition. Receivers that depend on inner products alone give the same output on T as on Z.
By Bartlett's theorem T can be drawn directly: it is upper triangular, with CN(0, 1) above the
diagonal and T_ii² ~ Gamma(M − i, 1).
"""

from dataclasses import dataclass

import numpy as np

from spsim.arrays import Array
from spsim.fast.jit import compiled
from spsim.fast.random import Drawn, bits, fill_gaussian, gamma, generator, root_key
from spsim.link.qam import grid, level
from spsim.settings import Settings


@dataclass(frozen=True)
class Blocks:
    """A batch of coherence blocks, by number. The numbers and the seed decide all that is drawn."""

    seed: int
    drop: Array  # [block]
    block: Array  # within its drop [block]


@dataclass(frozen=True)
class Fading:
    """The first rows of T at one base station."""

    channels: Array  # the columns of G: upper triangular [block, min(M, N), n]
    noise: Array  # CN(0, 1) [block, row, symbol]; `observe` makes the rows past N triangular
    diagonal: Array  # T_ii [block, row]


def draw_data(settings: Settings, blocks: Blocks) -> Array:
    """Unit-power data [block, n, symbol]. A frame sends the last C symbols."""
    shape = len(blocks.drop), settings.all_users, settings.uplink_symbols
    data = np.empty(shape, np.complex64)
    key = root_key(blocks.seed, Drawn.DATA)
    _fill_data(key, blocks.drop, blocks.block, settings.qam_order, data.reshape(len(data), -1))
    return data


def draw_fading(settings: Settings, blocks: Blocks, cell: int, depth: int) -> Fading:
    """N + `depth` rows of T, or all M if that is fewer. More rows change none of the first."""
    s, count = settings, len(blocks.drop)
    rows = min(s.antennas, s.all_users + depth)
    fading = Fading(
        np.empty((count, min(rows, s.all_users), s.all_users), np.complex64),
        np.empty((count, rows, s.uplink_symbols), np.complex64),
        np.empty((count, rows), np.float32),
    )
    keys = tuple(root_key(blocks.seed, d, cell) for d in (Drawn.CHANNELS, Drawn.NOISE, Drawn.NORMS))
    noise = fading.noise.reshape(count, -1)
    _fill_fading(
        keys, blocks.drop, blocks.block, s.antennas, fading.channels, noise, fading.diagonal
    )
    return fading


def draw_rotation(seed: int, cell: int, drop: int, block: int, antennas: int, rows: int) -> Array:
    """Q [antenna, row], uniform among matrices with orthonormal columns.

    QT is distributed as Z, so this gives a receiver that needs the antennas themselves the very
    channels that the others see.
    """
    parts = generator(seed, Drawn.ROTATION, cell, drop, block).standard_normal((antennas, 2 * rows))
    q, r = np.linalg.qr(parts.view(np.complex128))
    return np.asarray(q * np.sign(np.diagonal(r)))


@compiled
def _fill_data(root: np.uint64, drop: Array, block: Array, order: int, out: Array) -> None:
    size = out.shape[1]
    words = np.empty((size + 7) // 8, np.uint64)
    octets = words.view(np.uint8)
    for b in range(out.shape[0]):
        key, symbols = bits(bits(root, drop[b]), block[b]), out[b]
        if order == 0:
            fill_gaussian(key, symbols)
            continue
        for i in range(words.size):
            words[i] = bits(key, i)
        step, top = grid(order)
        mask = np.int32(top)
        for i in range(size):
            real = np.float32(np.int32(octets[i] & mask))
            imaginary = np.float32(np.int32((octets[i] >> 4) & mask))
            symbols[i] = complex(level(real, step, top), level(imaginary, step, top))


@compiled
def _fill_fading(
    roots: tuple[np.uint64, ...],
    drop: Array,
    block: Array,
    antennas: int,
    channels: Array,
    noise: Array,
    diagonal: Array,
) -> None:
    count, rows, all_users = channels.shape
    above = np.empty(rows * all_users - rows * (rows + 1) // 2, np.complex64)
    for b in range(count):
        fill_gaussian(bits(bits(roots[0], drop[b]), block[b]), above)
        fill_gaussian(bits(bits(roots[1], drop[b]), block[b]), noise[b])
        key = bits(bits(roots[2], drop[b]), block[b])
        for i in range(diagonal.shape[1]):
            diagonal[b, i] = np.sqrt(gamma(bits(key, i), float(antennas - i)))
        channels[b] = 0
        taken = 0
        for i in range(rows):
            channels[b, i, i] = diagonal[b, i]
            row, source = channels[b, i, i + 1 :], above[taken:]
            for n in range(row.size):
                row[n] = source[n]
            taken += row.size
