"""Large arrays in MATLAB's order, first axis fastest, read a piece at a time."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from spsim.arrays import Array

_PIECE = 1 << 20  # numbers
# The MAT-file format's codes.
_COMPRESSED, _COMPLEX = 15, 0x800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}


def of_raw(path: Path, start: int, dtype: np.dtype[Any], size: int) -> Iterator[Array]:
    """Numbers as they lie in a file."""
    for first in range(0, size, _PIECE):
        yield np.fromfile(
            path, dtype, min(_PIECE, size - first), offset=start + first * dtype.itemsize
        )


def hdf5_parts(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """Indices that go through an HDF5 dataset in its own order."""
    axis = next(i for i in range(len(shape)) if math.prod(shape[i + 1 :]) <= 2 * _PIECE)
    step = 2 * _PIECE // math.prod(shape[axis + 1 :])
    for outer in np.ndindex(*shape[:axis]):
        yield from ((*outer, slice(i, i + step)) for i in range(0, shape[axis], step))


class _Variable:
    """One variable of a .mat file up to v7, which SciPy could only read whole."""

    def __init__(self, file: IO[bytes], start: int, order: str) -> None:
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        self._file, self._at, self._order, self.end = file, start + 8, order, start + 8 + size
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        if self._inflater:
            self.read(8)
        self.is_complex = bool(struct.unpack(f"{order}II", self._element())[0] & _COMPLEX)
        self._element()
        self.name = self._element().decode("latin-1")

    def _raw(self, count: int) -> bytes:
        self._file.seek(self._at)
        found = self._file.read(min(count, self.end - self._at))
        self._at += len(found)
        return found

    def read(self, count: int) -> bytes:
        found = bytearray()
        while len(found) < count:
            if self._inflater:
                packed = self._inflater.unconsumed_tail or self._raw(1 << 20)
                more = self._inflater.decompress(packed, count - len(found))
            else:
                packed = more = self._raw(count - len(found))
            if not (packed or more):
                raise EOFError("it ends too early")
            found += more
        return bytes(found)

    def _tag(self) -> tuple[int, int, int]:
        """The next element's type, its size, and its padding. A small one has half a tag."""
        (kind,) = struct.unpack(f"{self._order}I", self.read(4))
        if kind >> 16:
            return kind & 0xFFFF, kind >> 16, 4 - (kind >> 16)
        (size,) = struct.unpack(f"{self._order}I", self.read(4))
        return kind, size, -size % 8

    def _element(self) -> bytes:
        _, size, padding = self._tag()
        return self.read(size + padding)[:size]

    def numbers(self) -> Iterator[Array]:
        """Of the next element: the real parts, and then the imaginary ones."""
        kind, size, padding = self._tag()
        dtype = np.dtype(self._order + _TYPES[kind])
        for first in range(0, size, _PIECE * dtype.itemsize):
            yield np.frombuffer(self.read(min(_PIECE * dtype.itemsize, size - first)), dtype)
        self.read(padding)


def of_matlab(path: Path, name: str) -> Iterator[Array]:
    with path.open("rb") as file:
        order, start = "<" if file.read(128).endswith(b"IM") else ">", 128
        while (real := _Variable(file, start, order)).name != name:
            start = real.end
        if not real.is_complex:
            yield from real.numbers()
            return
        imaginary = _Variable(file, start, order)
        for _ in imaginary.numbers():
            pass
        yield from (x + 1j * y for x, y in zip(real.numbers(), imaginary.numbers(), strict=True))
