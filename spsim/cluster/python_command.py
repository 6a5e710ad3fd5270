"""This module builds the command that runs one of this package's functions in a new process."""

import sys
from collections.abc import Callable
from pathlib import Path


def python_command(function: Callable[..., object], *arguments: str) -> list[str]:
    """Return a command that calls a module's function with these strings.

    The new process imports this very package, even if it is not installed, and no file of the
    working folder. It seldom searches for garbage, which would slow its imports down.
    """
    code = (
        "import gc, sys; gc.set_threshold(200_000); "
        "sys.path.insert(0, sys.argv[1]); import spsim; del sys.path[0]; "
        f"from {function.__module__} import {function.__name__} as main; main(*sys.argv[2:])"
    )
    return [sys.executable, "-P", "-c", code, str(Path(__file__).parents[2]), *arguments]
