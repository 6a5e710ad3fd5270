"""Writes files under a temporary name, so that no reader ever sees half of one."""

import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def write_file(path: Path, content: bytes, *, private_in: Path | None = None) -> None:
    """Write a file that appears whole or not at all, whenever the writer is killed.

    Missing folders are made. The draft lies beside the file, unless `private_in` names another
    folder of the same file system; in that case only this user may read the file.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = (private_in or path.parent) / f".{secrets.token_hex(6)}.tmp"
    try:
        if private_in:
            draft.touch(0o600)
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """Yield a path at which to build a file, which the caller then renames into place.

    The path lies in a new folder within `folder`, which has room for scratch files too. All that
    is left in that new folder is deleted afterwards.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as scratch:
        yield Path(scratch, "draft")
