"""Checks a file of channel samples and measures its gains, without ever holding it whole."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spsim.errors import LaunchError
from spsim.files import arrays
from spsim.files.arrays import UnreadableError
from spsim.files.file_ref import FileRef, file_stamp
from spsim.files.lazy_array import LazyArray
from spsim.kernels.arrays import Array, power
from spsim.kernels.cache import cache_home
from spsim.model.network import channel_checks as checks
from spsim.model.network.channel_copy import in_c_order
from spsim.model.network.reorder import BAND_SIZE
from spsim.model.network.samples import Samples
from spsim.model.network.table import MAX_TABLE_BYTES
from spsim.model.settings import MAX_CELLS

MAX_FILE_BYTES = 8 << 30
DIGEST_SUFFIX = ".launched-sha256"  # of the file that a launch keeps beside its link
_AXES = ("drop", "block", "bs", "antenna", "cell", "user")
WANTED = f"H[{', '.join(_AXES)}]"


class _ChangedError(UnreadableError):
    """The file was written while it was read."""


@dataclass(frozen=True)
class ChannelFile:
    """This is a file of channel samples that has passed its checks."""

    path: Path
    digest: str  # the file's SHA-256
    samples: Samples
    gains: dict[int, Array]  # β[drop, bs, cell, user], by the number of antennas in use
    notes: tuple[str, ...]
    variable: str = ""  # its name in the file
    reversed_axes: bool = False  # whether a plain HDF5 file made sense only in reverse

    @property
    def antennas(self) -> int:
        return self.samples.shape[3]

    def refusal(self, reason: str) -> str:
        """Return a message that gives the file's shape, the expected axes and the `reason`."""
        return _refusal(self.path, self.samples.shape, reason)


def _refusal(path: Path, shape: tuple[int, ...], reason: str) -> str:
    return f"{path} has the shape {shape}, and must be complex {WANTED}: {reason}"


def read_channels(path: Path, sizes: checks.Sizes) -> ChannelFile:
    """Check and measure a file. Raises a ValueError that names the cause and the remedy."""
    before = file_stamp(path)
    try:
        file = _read_unchanged(path, sizes)
    except _ChangedError:
        # A new link to the file, or a change of its owner, shows only in the stamp's last value.
        if not (before and (now := file_stamp(path)) and now[:-1] == before[:-1]):
            raise
        file = _read_unchanged(path, sizes)
    _check_launched(path, file.digest)
    return file


def _read_unchanged(path: Path, sizes: checks.Sizes) -> ChannelFile:
    stamp = file_stamp(path)

    def check_unchanged() -> None:
        if file_stamp(path) != stamp:
            raise _ChangedError(f"{path} has changed while it was read: launch the sweep again")

    try:
        with arrays.open_variables(path) as found:
            name, stored = arrays.pick_array(path, found, ("H", "channels"), WANTED)
            return replace(_in_likelier_order(path, stored, sizes, check_unchanged), variable=name)
    finally:
        check_unchanged()  # a change is also the cause of any other error


def _check_launched(path: Path, digest: str) -> None:
    """Refuse a file that was rewritten since the launch whose stored sweep links to it."""
    record = path.with_name(path.name + DIGEST_SUFFIX)
    with suppress(OSError):
        if record.read_bytes().strip() != digest.encode():
            raise ValueError(
                f"{path.resolve()} has changed since this sweep was first launched: put the old "
                "file back, or launch your own sweep file to use the new one"
            )


def _in_likelier_order(
    path: Path, stored: LazyArray, sizes: checks.Sizes, check: Callable[[], None]
) -> ChannelFile:
    """Read the file, and reverse the axes of a plain HDF5 file if only that order makes sense."""

    def is_plausible(file: ChannelFile) -> bool:
        shape = file.samples.shape
        fits = set(sizes.users) <= {shape[5]}
        return fits and not checks.axis_order_warning(shape, file.gains[file.antennas])

    def reverse() -> ChannelFile | None:
        other = stored.other_order
        if other and (len(other.shape) == 6 or checks.is_confirmed(other.shape, sizes)):
            with suppress(UnreadableError):
                if is_plausible(file := _read(path, other, sizes, check)):
                    return replace(file, reversed_axes=True)
        return None

    try:
        file = _read(path, stored, sizes, check)
    except UnreadableError:
        if other := reverse():
            return other
        raise
    return file if is_plausible(file) else reverse() or file


def _read(
    path: Path, stored: LazyArray, sizes: checks.Sizes, check: Callable[[], None]
) -> ChannelFile:
    shape, doubt = stored.shape, ""
    if stored.from_matlab and len(shape) < 6:
        shape += (1,) * (6 - len(shape))
        if not checks.is_confirmed(stored.shape, sizes):
            keys = "users: 1" if len(stored.shape) == 5 else f"antennas: {shape[3]}"
            doubt = f"If it is {shape}, whose last axes MATLAB dropped, confirm that with {keys}"
    if reason := _why_unusable(path, stored, shape):
        raise UnreadableError(_refusal(path, stored.shape, reason))
    unconfirmed = _refusal(path, stored.shape, f"reshape and permute it to these axes. {doubt}")
    if doubt and checks.is_small(stored.shape):
        raise UnreadableError(unconfirmed)
    source = FileRef.of(str(path.absolute()))
    samples = in_c_order(source, stored, shape, cache_home() / "channels", check)
    counts = {shape[3], *sizes.antennas, *(each * shape[5] for each in sizes.antennas_per_user)}
    try:
        gains = _mean_powers(path, samples, sorted(count for count in counts if count <= shape[3]))
    except LaunchError as error:
        raise UnreadableError(str(error)) from None
    _check_paths(path, shape, gains)
    notes = tuple(_notes(path, shape, gains[shape[3]]))
    if doubt and not checks.looks_like_one_user(shape, gains[shape[3]]):
        raise UnreadableError(unconfirmed)
    if doubt:
        notes += (f"{path.name} has only {len(stored.shape)} of the axes of {WANTED}. {doubt}.",)
    return ChannelFile(path, source.digest, samples, gains, notes)


def _check_paths(path: Path, shape: tuple[int, ...], gains: dict[int, Array]) -> None:
    for count, each in reversed(gains.items()):
        if not len(silent := np.argwhere(checks.own_gains(each) == 0)):
            continue
        drop, cell, user = silent[0]
        cause = f"in drop {drop}, user {user} of cell {cell} has no path to its own station"
        cause += f" on the first {count} antennas" if count < shape[3] else ""
        cause += " (counted from 0)"
        cause += f", and there are {len(silent) - 1:,} more such cases" if silent[1:].size else ""
        if checks.axis_order_warning(shape, gains[shape[3]]):
            raise UnreadableError(_refusal(path, shape, f"{cause}, so check the order of the axes"))
        raise UnreadableError(
            f"{path}: {cause}: leave out such drops, or give such a link a weak channel in place "
            "of its zeros"
        )


def _notes(path: Path, shape: tuple[int, ...], gains: Array) -> Iterator[str]:
    if checks.is_normalized(shape, gains):
        yield (
            f"All links in {path.name} have the same mean power, so the path loss has been "
            "removed, and every user is heard equally well everywhere. To keep the path loss, "
            "save the channels without normalizing them (in Sionna, normalize=False)."
        )
    if doubt := checks.axis_order_warning(shape, gains):
        yield _refusal(path, shape, f"{doubt}.")


def _why_unusable(path: Path, stored: LazyArray, shape: tuple[int, ...]) -> str:
    if len(shape) != 6 or not math.prod(shape):
        return "give it all six axes, also those of length 1"
    if 8 * math.prod(shape) > MAX_FILE_BYTES or path.stat().st_size > MAX_FILE_BYTES + 4096:
        return f"it is over the limit of {MAX_FILE_BYTES >> 30} GiB, so keep fewer drops or blocks"
    drops, _, stations, antennas, cells, users = shape
    if stations > cells or cells > MAX_CELLS or users > 1000:
        swapped = ". It looks as if bs and antenna were swapped" if antennas <= cells else ""
        sizes = f"{stations} stations, {antennas} antennas, {cells} cells and {users} users a cell"
        return f"that would be {sizes}, so check the order of the axes{swapped}"
    links = drops * stations * cells * users
    if 8 * links > MAX_TABLE_BYTES or math.prod(shape[2:]) > 8 * BAND_SIZE:
        return "it has too many links, so keep fewer drops or stations"
    if chunks := stored.fortran_chunks or stored.c_chunks:
        kind = next(chunks()).dtype
    elif stored.raw_layout:
        kind = np.dtype(stored.raw_layout[1])
    else:
        return "an .npz or v4 file can't be read in parts, so save it with np.save or with -v7"
    return "" if kind.kind == "c" else f"it holds {kind}, so save the complex amplitudes"


def _mean_powers(path: Path, samples: Samples, counts: list[int]) -> dict[int, Array]:
    """Return each link's mean power over a drop's blocks, by the number of antennas in use."""
    drops, blocks, *entry = shape = samples.shape
    size, itemsize = math.prod(entry), np.dtype(samples.dtype).itemsize
    sums = np.zeros((len(counts), drops, shape[2], *shape[4:]))
    for first in range(0, drops * blocks, step := max(BAND_SIZE // 4 // size, 1)):
        numbers = np.arange(first, min(first + step, drops * blocks))
        start = samples.start + first * size * itemsize
        content = samples.file.read(start, start + len(numbers) * size * itemsize)
        values = np.frombuffer(content, samples.dtype).reshape(-1, *entry)
        if not np.isfinite(values).all():
            index = np.unravel_index(first * size + np.argmin(np.isfinite(values)), shape)
            where = ", ".join(f"{axis} {i}" for axis, i in zip(_AXES, index, strict=True))
            reason = f"replace the NaN or infinity at {where} (from 0)"
            raise UnreadableError(_refusal(path, shape, reason))
        powers = power(values.astype(complex))
        for total, low, high in zip(sums, [0, *counts], counts, strict=False):
            np.add.at(total, numbers // blocks, powers[:, :, low:high].sum(axis=2))
    return {n: total / (blocks * n) for n, total in zip(counts, sums.cumsum(axis=0), strict=True)}
