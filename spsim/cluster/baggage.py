"""A task on its way to a worker. Plug-ins and large arrays go to each node once, not with it."""

import io
import pickle
import secrets
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import ray

from spsim.cluster.parts import Courier, Origin, Stamp
from spsim.engine.shard import Failure
from spsim.files.parcel import FileRef, read_by
from spsim.schedule.pool import Done, Task, execute

_LARGE_BYTES = 64 << 10
_KEPT = 32  # of the things that were sent last


def _owner(array: np.ndarray) -> np.ndarray:
    """The array of which this one is a view."""
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


class Packer:
    """The driver's half. `origin` serves the parcels, unless the workers share its disk."""

    def __init__(self, origin: Origin | None) -> None:
        self._origin = origin
        self._sent: OrderedDict[int, tuple[object, str, Any]] = OrderedDict()

    def _send(self, thing: object, content: Callable[[], np.ndarray]) -> tuple[str, Any]:
        """Its name and reference. Holding on to it keeps its id from being used again."""
        if id(thing) not in self._sent:
            self._sent[id(thing)] = thing, secrets.token_hex(8), ray.put(content())
            if len(self._sent) > _KEPT:
                self._sent.popitem(last=False)
        self._sent.move_to_end(id(thing))
        return self._sent[id(thing)][1:]

    def pack(self, task: Task) -> tuple[Any, ...]:
        """The arguments of the remote function."""
        goods: list[Any] = []
        stamps: dict[FileRef, Stamp] = {}
        plugins = set(map(id, task.shard.plugins))

        def stand_in(thing: Any) -> tuple[Any, ...] | None:
            if id(thing) in plugins:
                name, reference = self._send(thing, lambda: np.frombuffer(pickle.dumps(thing), "B"))
                goods.append(reference)
                return "plug-in", len(goods) - 1, name
            if type(thing) is np.ndarray and thing.nbytes >= _LARGE_BYTES:
                owner = _owner(thing)
                if owner.flags.forc and not owner.dtype.hasobject:
                    goods.append(self._send(owner, lambda: owner.ravel("K").view("B"))[1])
                    offset = thing.ctypes.data - owner.ctypes.data
                    return "array", len(goods) - 1, thing.shape, thing.dtype, offset, thing.strides
            if isinstance(thing, FileRef) and self._origin:
                stamps[thing] = self._origin.stamp(thing)
            return None

        class Pickler(pickle.Pickler):
            persistent_id = staticmethod(stand_in)

        buffer = io.BytesIO()
        Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(task)
        goods.append(self._origin.courier(stamps) if self._origin and stamps else None)
        return buffer.getvalue(), *goods


_plugins: dict[str, object] = {}  # in a worker, by name


def unpack_and_execute(packed: bytes, goods: Sequence[Any]) -> Done | Failure:
    """The worker's half."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, stand_in: Any) -> object:
            kind, index, *details = stand_in
            if kind == "array":
                shape, dtype, offset, strides = details
                return np.ndarray(shape, dtype, goods[index], offset, strides).copy("A")
            if details[0] not in _plugins:
                if len(_plugins) >= _KEPT:
                    _plugins.clear()
                _plugins[details[0]] = pickle.loads(goods[index])
            return _plugins[details[0]]

    task: Task = Unpickler(io.BytesIO(packed)).load()
    courier: Courier | None = goods[-1]
    with read_by(courier.read) if courier else nullcontext():
        return execute(task)
