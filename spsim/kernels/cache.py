"""Keeps compiled code on disk. A damaged file or folder only costs another compilation.

Numba's own cache has an index that processes race for, so that one kind of processor can be given
another's code. Its folders depend on where the package lies, which differs on each new cluster.
Here each file is named after all that its code depends on, and carries a checksum.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from spsim.atomic import write_file
from spsim.version import code_digest


def cache_home() -> Path:
    """Return the user's cache folder for spsweep."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("SPSWEEP_CACHE_DIR") or Path(base, "spsweep"))


def usual_folder() -> Path:
    """Return the folder that holds what this version of the code has cached."""
    return cache_home() / code_digest()


def _spare_home() -> Path:
    return Path(tempfile.gettempdir(), f"spsweep-cache-{os.getuid()}")


def _folders(*, create: bool) -> Iterator[Path]:
    """Yield the usual folder, and then one for users whose home can't be written."""
    yield usual_folder()
    with suppress(OSError):
        if create:
            _spare_home().mkdir(mode=0o700, exist_ok=True)
        found = _spare_home().lstat()
        if found.st_uid == os.getuid() and not found.st_mode & 0o077:  # nobody else put code there
            yield _spare_home() / code_digest()


def load(name: str) -> bytes | None:
    """Return what was saved under this name, or None if it is missing or damaged."""
    for folder in _folders(create=False):
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:32] == _checksum(name, content[32:]):
                return content[32:]
    return None


def save(name: str, content: bytes) -> None:
    """Save content under a name, in the first folder that can be written, if there is one."""
    for folder in _folders(create=True):
        with suppress(OSError):
            write_file(folder / name, _checksum(name, content) + content)
            return


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()
