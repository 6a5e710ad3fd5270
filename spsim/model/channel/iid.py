"""Draws i.i.d. Rayleigh fading with the reduced sampler, whose cost doesn't grow with M.

Let Z = [G, W₀] be the M × (N + C_u) unit Gaussians behind channels and noise, and Z = QT its QR
decomposition. Receivers that depend on inner products alone give the same output on T as on Z.
By Bartlett's theorem T can be drawn directly: it is upper triangular, with CN(0, 1) above the
diagonal and T_ii² ~ Gamma(M − i, 1).
"""

from typing import NamedTuple

import numpy as np

from spsim.kernels import rows as row
from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled, inner
from spsim.kernels.matmul import ADD, LOWER, NO_BAND, PLAIN, multiply
from spsim.kernels.random import Stream, bits, fill_gaussian, gamma, generator, root_key
from spsim.model.channel.base import Blocks, ChannelDraw, ChannelPrior


class ReducedSampler(ChannelPrior):
    """Draws the triangular factor T in place of M antennas."""

    def draw(self, blocks: Blocks, depth: int) -> ChannelDraw:
        """Draw N + `depth` rows of T, or all M if that is fewer. More rows change no earlier one.

        The channels are upper triangular, and end at row N. The noise rows past that are still
        white: `make_triangular` shapes them once the pilots are known.
        """
        s, count = self.links.settings, len(blocks.drop)
        rows = min(s.antennas, s.all_users + depth)
        fading = ChannelDraw(
            np.empty((count, min(rows, s.all_users), s.all_users), np.complex64),
            np.empty((count, rows, s.uplink_symbols), np.complex64),
            np.empty((count, rows), np.float32),
        )
        streams = Stream.CHANNELS, Stream.NOISE, Stream.NORMS
        keys = tuple(root_key(blocks.seed, drawn, self.links.cell) for drawn in streams)
        noise = fading.noise.reshape(count, -1)
        _fill_fading(
            keys, blocks.drop, blocks.block, s.antennas, fading.channels, noise, fading.diagonal
        )
        return fading


class Basis(NamedTuple):
    """Holds the pilots of a station's first slots."""

    pilots: Array  # p, as sent [slot, symbol]
    filters: Array  # p*/‖p‖² [symbol, slot]
    norms: Array  # ‖p‖ [slot]


@inner
def make_triangular(
    noise: Array,
    diagonal: Array,
    sigma: float,
    basis: Basis,
    work: Array,
    estimates: Array,
    count: int,
) -> None:
    """Turn white rows into the noise rows of T past N, and give their part of `count` estimates.

    Row i loses its parts along the pilots before slot i, and gets σ·T_ii along that of slot i.
    So the estimate in slot j is zero in all rows after j, which need not be drawn.
    """
    rows, symbols = len(noise), len(basis.filters)
    for i in range(0, rows, 10):
        height = min(10, rows - i)
        sizes = height, symbols, max(i + height, count)
        multiply(noise[i:], basis.filters, work[i:], sizes, PLAIN, NO_BAND)
    for i in range(rows):
        along = sigma * diagonal[i] / basis.norms[i]
        for j in range(i + 1, count):
            estimates[i, j] = work[i, j]
        if i < count:
            estimates[i, i] = along
        row.scale(-1.0, work[i], work[i], i + 1)
        work[i, i] += along
        for j in range(i + 1, min(i + 5, rows)):  # `multiply` takes five rows at a time
            work[i, j] = 0
    multiply(work, basis.pilots, noise, (rows, rows, symbols), ADD | LOWER, NO_BAND)


def draw_rotation(seed: int, cell: int, drop: int, block: int, antennas: int, rows: int) -> Array:
    """Draw Q [antenna, row], uniform among matrices with orthonormal columns.

    QT is distributed as Z, so this gives a receiver that needs the antennas themselves the very
    channels that the others see.
    """
    parts = generator(seed, Stream.ROTATION, cell, drop, block).standard_normal(
        (antennas, 2 * rows)
    )
    q, r = np.linalg.qr(parts.view(np.complex128))
    return np.asarray(q * np.sign(np.diagonal(r)))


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
