"""The functions that Ray runs. They are nested, so that they are sent whole and import nothing
before they have put the worker's path in order."""

import os
import sys
from dataclasses import dataclass
from typing import Any

import ray

from spsim.cluster.head import REAL_HOME
from spsim.cluster.session import PACKAGE


@dataclass(frozen=True)
class Functions:
    shard: Any
    versions: Any
    clear: Any


def remote_functions(*, shipped: bool) -> Functions:
    """Unless the code was `shipped`, workers import the package from where the driver has it."""
    home, source = REAL_HOME, None if shipped else str(PACKAGE.parent)
    script = os.path.dirname(os.path.realpath(sys.argv[0]))
    folders = list(dict.fromkeys([os.getcwd(), *([script] if script in sys.path else [])]))

    def settle() -> None:
        if home in os.environ:
            os.environ["HOME"] = os.environ[home]
        # Plug-ins may import the user's modules, but those never stand in for a library's.
        sys.path[:] = [path for path in sys.path if path not in folders] + folders
        if source and "spsim" not in sys.modules:
            sys.path.insert(0, source)
            __import__("spsim")
            del sys.path[0]

    def shard(packed: bytes, *goods: Any) -> Any:
        settle()
        from spsim.cluster.baggage import unpack_and_execute

        return unpack_and_execute(packed, goods)

    def versions(names: tuple[str, ...]) -> dict[str, str]:
        settle()
        from importlib import metadata

        found = {}
        for name in names:
            try:
                found[name] = metadata.version(name)
            except metadata.PackageNotFoundError:
                found[name] = "none"
        return found

    def clear(launch: str) -> None:
        settle()
        from spsim.cluster.parts import clear_cache

        clear_cache(launch)

    # The pool counts the tries, since Ray would repeat a task that runs out of memory for ever.
    costly, free = ray.remote(num_cpus=1, max_retries=0), ray.remote(num_cpus=0, max_retries=0)
    return Functions(costly(shard), free(versions), free(clear))
