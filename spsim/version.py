"""A digest of the code that decides simulated numbers."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_SIMULATION = (
    "settings.py",
    "arrays.py",
    "fast/*.py",
    "channel/*.py",
    "coding/*.py",
    "coding/*.csv",
    "plugins/*.py",
    "network/*.py",
    "link/*.py",
    "theory/*.py",
    "partition/*.py",
    "receivers/*.py",
    "stats/*.py",
    "engine/*.py",
)
NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba")


def minor(release: str) -> str:
    """'2.4.6' gives '2.4'."""
    return ".".join(release.split(".")[:2])


@cache
def code_digest() -> str:
    """Changes with the simulation's source, and with the minor version of a numerical library."""
    root = Path(__file__).parent
    digest = hashlib.sha256()
    for pattern in _SIMULATION:
        for path in sorted(root.glob(pattern)):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    for library in NUMERICAL_LIBRARIES:
        digest.update(minor(version(library)).encode())
    return digest.hexdigest()[:16]
