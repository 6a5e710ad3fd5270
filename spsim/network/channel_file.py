"""Files of channel samples: checked and measured in one pass, and never held whole."""

import hashlib
import math
import os
import tempfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spsim.arrays import Array, power
from spsim.fast.cache import cache_home
from spsim.network.reorder import BAND, reorder
from spsim.network.samples import Samples
from spsim.network.table import MAX_TABLE_BYTES
from spsim.parcel import Parcel
from spsim.reading import arrays
from spsim.settings import MAX_CELLS

MAX_FILE_BYTES = 8 << 30
_AXES = ("drop", "block", "bs", "antenna", "cell", "user")
WANTED = f"H[{', '.join(_AXES)}]"


@dataclass(frozen=True)
class ChannelFile:
    path: Path
    samples: Samples
    gains: dict[int, Array]  # β[drop, bs, cell, user], by the number of antennas in use
    notes: tuple[str, ...]

    @property
    def antennas(self) -> int:
        return self.samples.shape[3]

    def refusal(self, reason: str) -> str:
        return _refusal(self.path, self.samples.shape, reason)


def _refusal(path: Path, shape: tuple[int, ...], reason: str) -> str:
    return f"{path} has the shape {shape}, and must be complex {WANTED}: {reason}"


def read_channels(path: Path, antennas: Collection[int], per_user: Collection[int]) -> ChannelFile:
    """`antennas` and `per_user` are the sweep's values of M and M/K. Raises a ValueError."""
    with arrays.opened(path) as found:
        stored = found[arrays.pick(path, found, ("H", "channels"), WANTED)]
        shape = stored.shape + (1,) * (6 - len(stored.shape)) * stored.from_matlab
        if reason := _unfit(path, stored, shape):
            raise arrays.UnreadableError(_refusal(path, stored.shape, reason))
        samples = _in_c_order(path, stored, shape)
    counts = {shape[3], *antennas, *(each * shape[5] for each in per_user)}
    gains = _measure(path, samples, sorted(count for count in counts if count <= shape[3]))
    for each in gains.values():
        if len(silent := np.argwhere(np.einsum("dllk->dlk", each[:, :, : shape[2]]) == 0)):
            drop, cell, user = silent[0]
            reason = f"in drop {drop}, user {user} of cell {cell} has no path to its own station"
            raise ValueError(_refusal(path, shape, f"{reason}, so check the order of the axes"))
    return ChannelFile(path, samples, gains, tuple(_doubts(path, shape, gains[shape[3]])))


def _unfit(path: Path, stored: arrays.Stored, shape: tuple[int, ...]) -> str:
    if len(shape) != 6 or not math.prod(shape):
        return "give it all six axes, also those of length 1"
    if 8 * math.prod(shape) > MAX_FILE_BYTES or path.stat().st_size > MAX_FILE_BYTES + 4096:
        return f"it is over the limit of {MAX_FILE_BYTES >> 30} GiB, so keep fewer drops or blocks"
    drops, _, stations, antennas, cells, users = shape
    if stations > cells or cells > MAX_CELLS or users > 1000:
        swapped = ". It looks as if bs and antenna were swapped" * (antennas <= cells)
        sizes = f"{stations} stations, {antennas} antennas, {cells} cells and {users} users a cell"
        return f"that would be {sizes}, so check the order of the axes{swapped}"
    if 8 * drops * stations * cells * users > MAX_TABLE_BYTES or math.prod(shape[2:]) > 8 * BAND:
        return "it has too many links, so keep fewer drops or stations"
    if not (stored.by_rows or stored.by_columns):
        return "an .npz archive can't be read in parts, so save it with np.save"
    kind = np.dtype(stored.by_rows[1]) if stored.by_rows else None
    if stored.by_columns:
        kind = next(stored.by_columns()).dtype
    return "" if kind and kind.kind == "c" else f"it holds {kind}, so save the complex amplitudes"


def _in_c_order(path: Path, stored: arrays.Stored, shape: tuple[int, ...]) -> Samples:
    """Other orders are copied once, to the cache folder."""
    with path.open("rb") as file:
        digest, size = hashlib.file_digest(file, "sha256").hexdigest(), file.tell()
    if stored.by_rows:
        start, dtype = stored.by_rows
        return Samples(Parcel(str(path.absolute()), digest, size), start, shape, dtype)
    assert stored.by_columns
    copy, size = cache_home() / "channels" / digest, 8 * math.prod(shape)
    try:
        if not (copy.is_file() and copy.stat().st_size == size):
            copy.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=copy.parent) as folder:
                with open(draft := Path(folder, "draft"), "wb") as out:
                    reorder(stored.by_columns(), shape, out, folder)
                os.replace(draft, copy)
    except OSError as error:
        raise arrays.UnreadableError(
            f"{path} must be copied to {copy.parent} in another order, which failed ({error}): "
            "make room, set SPSWEEP_CACHE_DIR, or save it as .npy"
        ) from None
    return Samples(Parcel(str(copy), digest, size), 0, shape, "c8")


def _measure(path: Path, samples: Samples, counts: list[int]) -> dict[int, Array]:
    """Each link's mean power over a drop's blocks and the first so many antennas."""
    drops, blocks, *entry = shape = samples.shape
    size, itemsize = math.prod(entry), np.dtype(samples.dtype).itemsize
    sums = np.zeros((len(counts), drops, shape[2], *shape[4:]))
    for first in range(0, drops * blocks, step := max(BAND // 4 // size, 1)):
        numbers = np.arange(first, min(first + step, drops * blocks))
        start = samples.start + first * size * itemsize
        content = samples.parcel.read(start, start + len(numbers) * size * itemsize)
        values = np.frombuffer(content, samples.dtype).reshape(-1, *entry)
        if not np.isfinite(values).all():
            index = np.unravel_index(first * size + np.argmin(np.isfinite(values)), shape)
            where = ", ".join(f"{axis} {i}" for axis, i in zip(_AXES, index, strict=True))
            raise ValueError(
                _refusal(path, shape, f"replace the NaN or infinity at {where} (from 0)")
            )
        powers = power(values.astype(complex))
        for total, low, high in zip(sums, [0, *counts], counts, strict=False):
            np.add.at(total, numbers // blocks, powers[:, :, low:high].sum(axis=2))
    return {n: total / (blocks * n) for n, total in zip(counts, sums.cumsum(axis=0), strict=True)}


def _doubts(path: Path, shape: tuple[int, ...], gains: Array) -> Iterator[str]:
    stations, antennas, _, users = shape[2:]
    own = np.einsum("dllk->dlk", gains[:, :, :stations])
    if stations > 1 and np.mean(own >= gains[:, :, :stations].max(axis=1)) < 0.6:
        doubt = "many users are heard better by another station than by their own"
        yield _refusal(path, shape, f"{doubt}, so check the order of the axes.")
    elif antennas < users:
        yield _refusal(path, shape, "it has fewer antennas than users, so check their axes.")
