"""This module defines the functions that Ray runs on workers.

They are nested so that Ray sends their code, and not their names. A worker can therefore put its
import path in order before it imports anything from this package.
"""

import gc
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import ray

from spsim.cluster.connection import PACKAGE
from spsim.cluster.head import REAL_HOME


@dataclass(frozen=True)
class RemoteFunctions:
    """These Ray functions run a shard, report library versions and clear a node's file cache."""

    shard: Any
    versions: Any
    clear: Any


def remote_functions(*, shipped: bool) -> RemoteFunctions:
    """Return the functions for Ray to run on workers.

    Unless this package was `shipped` to them, workers import it from where the driver has it.
    """
    home, source = REAL_HOME, None if shipped else str(PACKAGE.parent)
    script = os.path.dirname(os.path.realpath(sys.argv[0]))
    folders = list(dict.fromkeys([os.getcwd(), *([script] if script in sys.path else [])]))

    def prepare_worker() -> None:
        if home in os.environ:
            os.environ["HOME"] = os.environ[home]
        # Plug-ins may import the user's modules, but those never stand in for a library's.
        sys.path[:] = [path for path in sys.path if path not in folders] + folders
        if source and "spsim" not in sys.modules:
            sys.path.insert(0, source)
            __import__("spsim")
            del sys.path[0]
            gc.disable()  # the libraries' objects last, so searching them would only cost time
            try:
                __import__("spsim.cluster.serialization")
                gc.freeze()
            finally:
                gc.enable()

    def shard(packed: bytes, client: Any, *attachments: Any) -> Any:
        prepare_worker()
        from spsim.cluster.serialization import deserialize_and_execute

        return deserialize_and_execute(packed, client, attachments)

    def versions(names: tuple[str, ...]) -> dict[str, str]:
        prepare_worker()
        from importlib import metadata

        found = dict.fromkeys(names, "none")
        for name in names:
            with suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
        return found

    def clear(cache_id: str) -> None:
        prepare_worker()
        from spsim.cluster.file_server import clear_cache

        clear_cache(cache_id)

    # The pool counts the tries, since Ray would repeat a task that runs out of memory for ever.
    on_one_core = ray.remote(num_cpus=1, max_retries=0)
    on_no_core = ray.remote(num_cpus=0, max_retries=0)
    return RemoteFunctions(on_one_core(shard), on_no_core(versions), on_no_core(clear))
