"""Gives shards a channel file in C order, through a copy in the cache folder if it needs one."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from spsim.atomic import draft_in
from spsim.files.arrays import UnreadableError
from spsim.files.file_ref import FileRef
from spsim.files.lazy_array import LazyArray
from spsim.model.network.reorder import reorder
from spsim.model.network.samples import Samples


def in_c_order(
    source: FileRef,
    stored: LazyArray,
    shape: tuple[int, ...],
    cache: Path,
    check: Callable[[], None],
) -> Samples:
    """Return the samples of the file `source`. `check` raises if that file has been written."""
    if stored.raw_layout:
        start, dtype = stored.raw_layout
        return Samples(source, start, shape, dtype)
    # One file can be read in two orders, and each reading needs a name of its own.
    reading = repr((source.digest, shape, bool(stored.fortran_chunks)))
    digest = hashlib.sha256(reading.encode()).hexdigest()
    try:
        copy = _intact_copy(cache, digest) or _new_copy(cache, digest, stored, shape, check)
    except OSError as error:
        raise UnreadableError(
            f"{source.path} must be copied to {cache} in another order, which failed ({error}): "
            "make room, set SPSWEEP_CACHE_DIR, or save it as .npy"
        ) from None
    return Samples(replace(copy, digest=digest), 0, shape, "c8")


def _intact_copy(cache: Path, digest: str) -> FileRef | None:
    """Return an earlier copy, if its content still has the digest with which its name ends."""
    for path in cache.glob(f"{digest}-*"):
        with suppress(OSError):
            if path.name.endswith((copy := FileRef.of(str(path))).digest):
                return copy
    return None


def _new_copy(
    cache: Path, digest: str, stored: LazyArray, shape: tuple[int, ...], check: Callable[[], None]
) -> FileRef:
    with draft_in(cache) as draft:
        with draft.open("wb") as out, np.errstate(over="ignore"):
            if stored.fortran_chunks:
                reorder(stored.fortran_chunks(), shape, out, str(draft.parent))
            elif stored.c_chunks:
                out.writelines(each.astype(np.complex64).tobytes() for each in stored.c_chunks())
        check()
        copy = FileRef.of(str(draft))
        draft.replace(path := cache / f"{digest}-{copy.digest}")
    return replace(copy, path=str(path))
