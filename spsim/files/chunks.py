"""Reads large arrays in Fortran order (first axis fastest), one chunk at a time."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from spsim.kernels.arrays import Array

_CHUNK_SIZE = 1 << 20  # numbers
# The MAT-file format's codes.
_COMPRESSED, _COMPLEX, _OPAQUE = 15, 0x800, 17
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


def raw_chunks(path: Path, start: int, dtype: np.dtype[Any], size: int) -> Iterator[Array]:
    """Yield the `size` numbers that lie in a file from byte `start` on, in chunks."""
    for first in range(0, size, _CHUNK_SIZE):
        yield np.fromfile(
            path, dtype, min(_CHUNK_SIZE, size - first), offset=start + first * dtype.itemsize
        )


class MatlabVariable:
    """This streams one variable of a .mat file up to v7, which SciPy could only read whole."""

    def __init__(self, file: IO[bytes], start: int, order: str) -> None:
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        self._file, self._at, self._order, self.end = file, start + 8, order, start + 8 + size
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        if self._inflater:
            self.read(8)
        flags = struct.unpack(f"{order}II", self._element())[0]
        self.start, self.is_complex, self.class_code = start, bool(flags & _COMPLEX), flags & 0xFF
        # A string, a table or another such object has no shape, and names its class instead.
        lengths = b"" if self.class_code == _OPAQUE else self._element()
        self.shape: tuple[int, ...] = struct.unpack(f"{order}{len(lengths) // 4}i", lengths)
        self.name, self.class_name = self._element().decode("latin-1"), "object"
        if self.class_code == _OPAQUE:
            self._element()
            self.class_name = self._element().decode("latin-1")

    def reopen(self) -> "MatlabVariable":
        """Return a second reader of this variable, at its first numbers."""
        return MatlabVariable(self._file, self.start, self._order)

    def _raw(self, count: int) -> bytes:
        self._file.seek(self._at)
        found = self._file.read(min(count, self.end - self._at))
        self._at += len(found)
        return found

    def read(self, count: int) -> bytes:
        """Return the variable's next `count` bytes, decompressed."""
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
        """Return the next element's type, size and padding. A small element has half a tag."""
        (kind,) = struct.unpack(f"{self._order}I", self.read(4))
        if kind >> 16:
            return kind & 0xFFFF, kind >> 16, 4 - (kind >> 16)
        (size,) = struct.unpack(f"{self._order}I", self.read(4))
        return kind, size, -size % 8

    def _element(self) -> bytes:
        _, size, padding = self._tag()
        return self.read(size + padding)[:size]

    def numbers(self) -> Iterator[Array]:
        """Yield the next element in chunks.

        The real parts are one, and the imaginary parts another.
        """
        kind, size, padding = self._tag()
        dtype = np.dtype(self._order + _TYPES[kind])
        for first in range(0, size, _CHUNK_SIZE * dtype.itemsize):
            yield np.frombuffer(self.read(min(_CHUNK_SIZE * dtype.itemsize, size - first)), dtype)
        self.read(padding)


def matlab_variables(file: IO[bytes]) -> Iterator[MatlabVariable]:
    """Yield the named variables of a .mat file from v5 to v7."""
    size, start = file.seek(0, 2), 128
    file.seek(126)
    order = "<" if file.read(2) == b"IM" else ">"
    while start < size:
        variable = MatlabVariable(file, start, order)
        start = variable.end
        if variable.name:  # the one without a name holds the contents of objects
            yield variable


def matlab_chunks(file: IO[bytes], name: str) -> Iterator[Array]:
    """Yield the numbers of one variable of a .mat file."""
    real = next(each for each in matlab_variables(file) if each.name == name)
    if not real.is_complex:
        yield from real.numbers()
        return
    imaginary = real.reopen()
    for _ in imaginary.numbers():
        pass
    yield from (x + 1j * y for x, y in zip(real.numbers(), imaginary.numbers(), strict=True))
