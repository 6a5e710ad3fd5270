"""Shards read a large file a part at a time, and check each part against its checksum."""

import hashlib
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache

from spsim.errors import LaunchError

Reader = Callable[["FileRef", int, int], bytes]
_reader: ContextVar[Reader | None] = ContextVar("reader", default=None)


@dataclass(frozen=True)
class FileRef:
    """This refers to a file as it was when the sweep was read, and yields no other content.

    `path` is on the driver's machine. `digest` names the content, which has `size` bytes.
    """

    path: str
    digest: str
    size: int
    checksums: bytes = field(repr=False)  # four bytes for each part

    @classmethod
    def of(cls, path: str) -> "FileRef":
        """Read the file once, for both its digest and its checksums. Raises an OSError."""
        digest, checksums = hashlib.sha256(), bytearray()
        with open(path, "rb") as file:
            size = file.seek(0, 2)
            file.seek(0)
            while part := file.read(_part_bytes(size)):
                digest.update(part)
                checksums += _checksum(part)
        return cls(path, digest.hexdigest(), size, bytes(checksums))

    def read(self, start: int, stop: int) -> bytes:
        """Return the bytes from `start` up to `stop`. Raises a LaunchError if they have changed."""
        if not 0 <= start <= stop <= self.size:
            raise ValueError(f"{self.path} has {self.size} bytes, so none from {start} to {stop}")
        step = _part_bytes(self.size)
        return b"".join(
            _checked_part(self, first // step)[max(start - first, 0) : stop - first]
            for first in range(start - start % step, stop, step)
        )


def _part_bytes(size: int) -> int:
    """Small parts waste less of a read, and large ones keep the list of checksums short."""
    return 1 << min(max((size >> 11).bit_length(), 16), 20)


def _checksum(part: bytes) -> bytes:
    return zlib.crc32(part).to_bytes(4)


@lru_cache(maxsize=16)
def _checked_part(file: FileRef, number: int) -> bytes:
    step = _part_bytes(file.size)
    start, stop = number * step, min((number + 1) * step, file.size)
    part = (_reader.get() or read_from_disk)(file, start, stop)
    if _checksum(part) != file.checksums[4 * number : 4 * number + 4]:
        raise _changed(file)
    return part


def forget_parts() -> None:
    """Drop the parts that are kept in memory, so that the next read looks at the file again."""
    _checked_part.cache_clear()


def _changed(file: FileRef) -> LaunchError:
    return LaunchError(f"{file.path} has changed since the sweep was read: launch it again")


def read_from_disk(file: FileRef, start: int, stop: int) -> bytes:
    """Return bytes of the file on this machine. `FileRef.read` checks them afterwards."""
    try:
        with open(file.path, "rb") as stream:
            size = stream.seek(0, 2)
            stream.seek(start)
            content = stream.read(stop - start)
    except OSError as error:
        raise LaunchError(
            f"can't read {file.path} ({error.strerror}): leave it in place until the sweep ends"
        ) from None
    if size != file.size or len(content) != stop - start:
        raise _changed(file)
    return content


@contextmanager
def read_by(reader: Reader) -> Iterator[None]:
    """Read through `reader` meanwhile, for a worker that can't see the driver's disk."""
    token = _reader.set(reader)
    try:
        yield
    finally:
        _reader.reset(token)


def file_stamp(path: os.PathLike[str]) -> tuple[int, ...] | None:
    """Return values that change when a file is written, even if its modification time is kept."""
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
