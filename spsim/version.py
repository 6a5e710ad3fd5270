"""This module hashes the code that decides simulated numbers.

Saved shards and compiled kernels are filed under that digest, so other code never reuses them.
"""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

# The engine imports nothing from these packages. Every other file counts, so a package that is
# added or renamed can only make saved shards look stale, and never make stale ones look current.
_NOT_SIMULATION = {
    *("api", "bundled", "cli", "cluster", "commands"),
    *("results", "schedule", "sweep", "tracking"),
}
NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba")
_ROOT = Path(__file__).parent


def minor(release: str) -> str:
    """Return the first two parts of a version: '2.4.6' gives '2.4'."""
    return ".".join(release.split(".")[:2])


def digested_files() -> list[str]:
    """Return the source and data files behind the digest, relative to the package."""
    found = (path.relative_to(_ROOT) for path in (*_ROOT.rglob("*.py"), *_ROOT.rglob("*.csv")))
    return sorted(
        path.as_posix()
        for path in found
        if path.parts[0] not in _NOT_SIMULATION
        and not any(part.startswith(".") for part in path.parts)  # an editor's own files
    )


@cache
def code_digest() -> str:
    """Return a digest of the simulation's source and of the numerical libraries' minor versions."""
    digest = hashlib.sha256()
    for name in digested_files():
        digest.update(name.encode() + (_ROOT / name).read_bytes().replace(b"\r\n", b"\n"))
    for library in NUMERICAL_LIBRARIES:
        digest.update(minor(version(library)).encode())
    return digest.hexdigest()[:16]
