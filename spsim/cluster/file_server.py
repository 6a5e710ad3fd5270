"""This module lets workers read large files that only the driver's node has.

A node fetches only the parts that it reads, once each, and caches them on its own disk.
"""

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
from spsim.files.file_ref import FileRef, read_from_disk

PART_BYTES = 1 << 20
_PREFIX = "spsweep-parts-"


@dataclass(frozen=True)
class FileStamp:
    """A stamp identifies a file by its inode, size and time of last change.

    Two machines get equal stamps only if they see the same file, unchanged.
    """

    path: str
    stat: tuple[int, int, int] | None

    @classmethod
    def of(cls, path: str) -> "FileStamp":
        try:
            found = os.stat(path)
        except OSError:
            return cls(path, None)
        return cls(path, (found.st_ino, found.st_size, found.st_mtime_ns))


class _ReadActor:
    """This Ray actor runs on the driver's node, and reads files there for the workers."""

    def read(self, file_ref: FileRef, stamp: FileStamp, start: int, stop: int) -> bytes | str:
        """Return the bytes, checked so that no node keeps wrong ones, or else what is wrong."""
        try:
            return replace(file_ref, path=stamp.path).read(start, stop)
        except LaunchError as error:
            return str(error)


class FileServer:
    """The file server runs in the driver, and makes the clients through which tasks read files.

    Its actor starts when the first client is made, with the Ray options in `options`.
    """

    def __init__(self, options: dict[str, Any]) -> None:
        self.cache_id, self._options = secrets.token_hex(8), options
        self._stamps: dict[FileRef, FileStamp] = {}
        self.actor: Any = None

    def client(self, file_refs: set[FileRef]) -> "FileClient":
        """Return a client that can read these files, to be sent along with a task."""
        for file_ref in file_refs - self._stamps.keys():
            self._stamps[file_ref] = FileStamp.of(os.path.abspath(file_ref.path))
        if self.actor is None:
            here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), False)
            actor: Any = ray.remote(_ReadActor)
            self.actor = actor.options(
                num_cpus=0,
                max_restarts=-1,
                max_task_retries=3,
                scheduling_strategy=here,
                **self._options,
            ).remote()
        return FileClient(self.cache_id, self.actor, {ref: self._stamps[ref] for ref in file_refs})


@dataclass(frozen=True)
class FileClient:
    """A file client reads the driver's files from within a worker."""

    cache_id: str
    actor: Any
    stamps: dict[FileRef, FileStamp]

    def read(self, file_ref: FileRef, start: int, stop: int) -> bytes:
        """Return a range of a file's bytes, straight from the disk if this node sees that file."""
        stamp = self.stamps[file_ref]
        if stamp.stat and FileStamp.of(stamp.path) == stamp and os.access(stamp.path, os.R_OK):
            return read_from_disk(replace(file_ref, path=stamp.path), start, stop)
        firsts = range(start - start % PART_BYTES, stop, PART_BYTES) if stop > start else ()
        return b"".join(
            self._cached(file_ref, first, max(start - first, 0), min(stop - first, PART_BYTES))
            for first in firsts
        )

    def _fetch(self, file_ref: FileRef, first: int) -> bytes:
        last = min(first + PART_BYTES, file_ref.size)
        # With `ray.get`, Ray would give this task's core to another worker meanwhile.
        answer = (
            self.actor.read.remote(file_ref, self.stamps[file_ref], first, last).future().result()
        )
        if isinstance(answer, str):
            raise LaunchError(answer)
        return bytes(answer)

    def _cached(self, file_ref: FileRef, first: int, start: int, stop: int) -> bytes:
        """Return a range within the part that starts at byte `first`, which is fetched only once.

        A lock makes the node's other workers wait for the part, and not fetch it too.
        """
        content = None
        with suppress(OSError):  # without room on the disk, it is only slower
            _claim(self.cache_id)
            with (_folder(self.cache_id) / f"{file_ref.digest}-{first}").open("a+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                if file.seek(0, os.SEEK_END) == min(PART_BYTES, file_ref.size - first):
                    return os.pread(file.fileno(), stop - start, start)
                content = self._fetch(file_ref, first)
                file.truncate(0)
                file.write(content)
        return (content or self._fetch(file_ref, first))[start:stop]


def _folder(cache_id: str) -> Path:
    return Path(tempfile.gettempdir(), _PREFIX + cache_id)


@cache
def _claim(cache_id: str) -> IO[bytes]:
    """Hold the launch's cache while this worker lives, and clear those that no worker holds."""
    _folder(cache_id).mkdir(mode=0o700, exist_ok=True)
    claim = (_folder(cache_id) / "claim").open("ab")
    fcntl.flock(claim, fcntl.LOCK_SH)
    for other in _folder(cache_id).parent.glob(f"{_PREFIX}*/claim"):
        with suppress(OSError), other.open("ab") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(other.parent)  # its driver was killed
    return claim


def clear_cache(cache_id: str) -> None:
    """Delete the parts of files that this node has cached for a launch."""
    shutil.rmtree(_folder(cache_id), ignore_errors=True)
