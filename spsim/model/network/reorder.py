"""Rewrites channel samples from MATLAB's order into C order, in a fixed amount of memory.

As a matrix, the file has a row for each entry of H and a column for each block. Bands of rows are
turned and put in a scratch file, and bands of blocks are then gathered from all of them.
"""

import math
import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np

from spsim.kernels.arrays import Array

BAND_SIZE = 1 << 22  # numbers


def _bands(pieces: Iterator[Array], size: int) -> Iterator[Array]:
    band, filled = np.empty(size, np.complex64), 0
    for piece in pieces:
        while len(piece):
            count = min(len(piece), size - filled)
            with np.errstate(over="ignore"):
                band[filled : filled + count] = piece[:count]
            piece, filled = piece[count:], (filled + count) % size
            if not filled:
                yield band
    if filled:
        yield band[:filled]


def reorder(pieces: Iterator[Array], shape: tuple[int, ...], out: IO[bytes], folder: str) -> None:
    """Write chunks in Fortran order to `out` in C order, as complex64.

    `shape` is that of H[drop, block, bs, antenna, cell, user]. The scratch file goes in `folder`.
    """
    drops, blocks, *entry = shape
    samples, size, heights = drops * blocks, math.prod(entry), []
    with tempfile.TemporaryFile(dir=folder) as scratch:
        for band in _bands(pieces, max(BAND_SIZE // samples, 1) * samples):
            scratch.write(band.reshape(-1, blocks, drops).T.tobytes())
            heights.append(len(band) // samples)
        for first in range(0, samples, step := max(BAND_SIZE // size, 1)):
            count, top = min(step, samples - first), 0
            gathered = np.empty((count, size), np.complex64)
            for height in heights:
                scratch.seek(8 * (top * samples + first * height))
                part = np.frombuffer(scratch.read(8 * count * height), np.complex64)
                gathered[:, top : top + height], top = part.reshape(count, height), top + height
            out.write(gathered.reshape(count, *entry[::-1]).transpose(0, 4, 3, 2, 1).tobytes())
