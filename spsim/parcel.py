"""A large file that shards read a part at a time, wherever they run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from spsim.errors import LaunchError

Reader = Callable[["Parcel", int, int], bytes]
_reader: ContextVar[Reader | None] = ContextVar("reader", default=None)


@dataclass(frozen=True)
class Parcel:
    """`path` is on the driver's machine. `digest` names the content, which has `size` bytes."""

    path: str
    digest: str
    size: int

    def read(self, start: int, stop: int) -> bytes:
        """The bytes from `start` up to `stop`, which must lie within the file."""
        if not 0 <= start <= stop <= self.size:
            raise ValueError(f"{self.path} has {self.size} bytes, so none from {start} to {stop}")
        return (_reader.get() or read_from_disk)(self, start, stop)


def read_from_disk(parcel: Parcel, start: int, stop: int) -> bytes:
    try:
        with open(parcel.path, "rb") as file:
            size = file.seek(0, 2)
            file.seek(start)
            content = file.read(stop - start)
    except OSError as error:
        raise LaunchError(
            f"can't read {parcel.path} ({error.strerror}): leave it in place until the sweep ends"
        ) from None
    if size != parcel.size or len(content) != stop - start:
        raise LaunchError(f"{parcel.path} has changed since the sweep was read: launch it again")
    return content


@contextmanager
def read_by(reader: Reader) -> Iterator[None]:
    """For a worker that can't see the driver's disk."""
    token = _reader.set(reader)
    try:
        yield
    finally:
        _reader.reset(token)
