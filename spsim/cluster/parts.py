"""Parcels on a cluster: a node gets the parts that it reads from the driver's node, once each."""

import fcntl
import os
import secrets
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import IO, Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from spsim.errors import LaunchError
from spsim.files.parcel import FileRef, read_from_disk

PART_BYTES = 1 << 20
_PREFIX = "spsweep-parts-"


@dataclass(frozen=True)
class Stamp:
    """Equal on two machines only if they see the very same file, unchanged."""

    path: str
    facts: tuple[int, int, int] | None

    @classmethod
    def of(cls, path: str) -> "Stamp":
        try:
            found = os.stat(path)
        except OSError:
            return cls(path, None)
        return cls(path, (found.st_ino, found.st_size, found.st_mtime_ns))


class _Server:
    """An actor on the driver's node."""

    def read(self, parcel: FileRef, stamp: Stamp, start: int, stop: int) -> bytes | str:
        """Return the bytes, checked so that no node keeps wrong ones, or else what is wrong."""
        try:
            return replace(parcel, path=stamp.path).read(start, stop)
        except LaunchError as error:
            return str(error)


class Origin:
    """The driver's half. `options` are Ray's, for the actor that starts with the first parcel."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.launch, self._options = secrets.token_hex(8), options
        self._stamps: dict[FileRef, Stamp] = {}
        self.server: Any = None

    def stamp(self, parcel: FileRef) -> Stamp:
        if parcel not in self._stamps:
            self._stamps[parcel] = Stamp.of(os.path.abspath(parcel.path))
        return self._stamps[parcel]

    def courier(self, stamps: dict[FileRef, Stamp]) -> "Courier":
        if self.server is None:
            here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), False)
            actor: Any = ray.remote(_Server)
            self.server = actor.options(
                num_cpus=0,
                max_restarts=-1,
                max_task_retries=3,
                scheduling_strategy=here,
                **self._options,
            ).remote()
        return Courier(self.launch, self.server, stamps)


@dataclass(frozen=True)
class Courier:
    """The worker's half."""

    launch: str
    server: Any
    stamps: dict[FileRef, Stamp]

    def read(self, parcel: FileRef, start: int, stop: int) -> bytes:
        stamp = self.stamps[parcel]
        if stamp.facts and Stamp.of(stamp.path) == stamp and os.access(stamp.path, os.R_OK):
            return read_from_disk(replace(parcel, path=stamp.path), start, stop)
        firsts = range(start - start % PART_BYTES, stop, PART_BYTES) if stop > start else ()
        return b"".join(
            self._cached(parcel, first, max(start - first, 0), min(stop - first, PART_BYTES))
            for first in firsts
        )

    def _fetch(self, parcel: FileRef, first: int) -> bytes:
        last = min(first + PART_BYTES, parcel.size)
        # With `ray.get`, Ray would give this task's core to another worker meanwhile.
        answer = self.server.read.remote(parcel, self.stamps[parcel], first, last).future().result()
        if isinstance(answer, str):
            raise LaunchError(answer)
        return bytes(answer)

    def _cached(self, parcel: FileRef, first: int, start: int, stop: int) -> bytes:
        """A range within one part. The lock makes a node's other workers wait for it."""
        content = None
        with suppress(OSError):  # without room on the disk, it is only slower
            _claim(self.launch)
            with (_folder(self.launch) / f"{parcel.digest}-{first}").open("a+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                if file.seek(0, os.SEEK_END) == min(PART_BYTES, parcel.size - first):
                    return os.pread(file.fileno(), stop - start, start)
                content = self._fetch(parcel, first)
                file.truncate(0)
                file.write(content)
        return (content or self._fetch(parcel, first))[start:stop]


def _folder(launch: str) -> Path:
    return Path(tempfile.gettempdir(), _PREFIX + launch)


@cache
def _claim(launch: str) -> IO[bytes]:
    """Hold the launch's cache while this worker lives, and clear those that no worker holds."""
    _folder(launch).mkdir(mode=0o700, exist_ok=True)
    claim = (_folder(launch) / "claim").open("ab")
    fcntl.flock(claim, fcntl.LOCK_SH)
    for other in _folder(launch).parent.glob(f"{_PREFIX}*/claim"):
        with suppress(OSError), other.open("ab") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(other.parent)  # its driver was killed
    return claim


def clear_cache(launch: str) -> None:
    shutil.rmtree(_folder(launch), ignore_errors=True)
