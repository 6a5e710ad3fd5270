"""This module pickles a task for a worker, and unpickles it there.

Plug-ins and large arrays go into Ray's object store instead, so that each node gets them once.
"""

import io
import pickle
import secrets
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import ray

from spsim.cluster.file_server import FileClient, FileServer
from spsim.engine.shard import Failure
from spsim.files.file_ref import FileRef, read_by
from spsim.schedule.pool import Task, TaskResult, execute

_LARGE_BYTES = 64 << 10
_CACHE_SIZE = 32  # of the things that were sent last


def _base_array(array: np.ndarray) -> np.ndarray:
    """Return the array of which this one is a view."""
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


class TaskSerializer:
    """The serializer packs tasks in the driver, and remembers the large values that it has sent.

    `file_server` serves the files that tasks refer to. It is None if the workers run on the
    driver's machine.
    """

    def __init__(self, file_server: FileServer | None) -> None:
        self._file_server = file_server
        self._sent: OrderedDict[int, tuple[object, str, Any]] = OrderedDict()

    def _send(self, value: object, content: Callable[[], np.ndarray]) -> tuple[str, Any]:
        """Put a value into the object store unless it is there, and return its name and reference.

        The cache holds on to the value itself, so that no other object can take over its id.
        """
        if id(value) not in self._sent:
            self._sent[id(value)] = value, secrets.token_hex(8), ray.put(content())
            if len(self._sent) > _CACHE_SIZE:
                self._sent.popitem(last=False)
        self._sent.move_to_end(id(value))
        return self._sent[id(value)][1:]

    def serialize(self, task: Task) -> tuple[Any, ...]:
        """Return a task as a worker's arguments: a pickle, a file client, and the large values."""
        attachments: list[Any] = []
        file_refs: set[FileRef] = set()
        plugins = set(map(id, task.shard.plugins))

        def attach(value: object, content: Callable[[], np.ndarray]) -> tuple[int, str]:
            name, reference = self._send(value, content)
            attachments.append(reference)
            return len(attachments) - 1, name

        def placeholder(value: Any) -> tuple[Any, ...] | None:
            if id(value) in plugins:
                return "plug-in", *attach(value, lambda: np.frombuffer(pickle.dumps(value), "B"))
            if type(value) is np.ndarray and value.nbytes >= _LARGE_BYTES:
                base = _base_array(value)
                if base.flags.forc and not base.dtype.hasobject:
                    index, _ = attach(base, lambda: base.ravel("K").view("B"))
                    offset = value.ctypes.data - base.ctypes.data
                    return "array", index, value.shape, value.dtype, offset, value.strides
            if isinstance(value, FileRef):
                file_refs.add(value)
            return None

        class Pickler(pickle.Pickler):
            persistent_id = staticmethod(placeholder)

        buffer = io.BytesIO()
        Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(task)
        client = self._file_server.client(file_refs) if self._file_server and file_refs else None
        return buffer.getvalue(), client, *attachments


_plugins: dict[str, object] = {}  # in a worker, by name


def deserialize_and_execute(
    packed: bytes, client: FileClient | None, attachments: Sequence[Any]
) -> TaskResult | Failure:
    """Unpack a task in a worker, run it, and return its result or its failure."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, placeholder: Any) -> object:
            kind, index, *details = placeholder
            if kind == "array":
                shape, dtype, offset, strides = details
                return np.ndarray(shape, dtype, attachments[index], offset, strides).copy("A")
            if details[0] not in _plugins:
                if len(_plugins) >= _CACHE_SIZE:
                    _plugins.clear()
                _plugins[details[0]] = pickle.loads(attachments[index])
            return _plugins[details[0]]

    task: Task = Unpickler(io.BytesIO(packed)).load()
    with read_by(client.read) if client else nullcontext():
        return execute(task)
