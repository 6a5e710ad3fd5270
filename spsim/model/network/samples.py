"""Reads channel samples H[drop, block, bs, antenna, cell, user] for a shard."""

from dataclasses import dataclass

import numpy as np

from spsim.files.file_ref import FileRef
from spsim.kernels.arrays import Array


@dataclass(frozen=True)
class Samples:
    """Points to a file that holds the samples in C order, from byte `start` on."""

    file: FileRef
    start: int
    shape: tuple[int, ...]
    dtype: str

    @property
    def blocks(self) -> int:
        return self.shape[1]

    def read(self, drop: int, block: int, station: int, antennas: int) -> Array:
        """Return the first so many antennas [antenna, n]."""
        row = self.shape[4] * self.shape[5] * np.dtype(self.dtype).itemsize
        index = int(np.ravel_multi_index((drop, block, station, 0), self.shape[:4]))
        first = self.start + index * row
        content = self.file.read(first, first + antennas * row)
        return np.frombuffer(content, self.dtype).reshape(antennas, -1)
