"""Reads tables of large-scale gains, such as a ray tracer or a measurement gives."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spsim.files import arrays
from spsim.files.lazy_array import LazyArray, Variables
from spsim.files.text import decode, read_bytes
from spsim.kernels.arrays import Array
from spsim.model.network.channel_checks import own_gains
from spsim.model.network.table_csv import read_csv
from spsim.model.settings import MAX_CELLS

MAX_TABLE_BYTES = 256 << 20
_SHAPES = "β[bs, cell, user] or β[drop, bs, cell, user]"
_OTHER_ORDERS = {
    "β[user, cell, bs]": (0, 3, 2, 1),
    "β[bs, user, cell]": (0, 1, 3, 2),
    "β[user, cell, bs, drop]": (3, 2, 1, 0),
}


@dataclass(frozen=True)
class GainTable:
    """This is a table of large-scale gains that has passed its checks."""

    name: str
    content: bytes  # the file as it was read
    gains: Array  # β[drop, bs, cell, user]
    angles: Array | None  # in degrees, of the same shape
    digest: str  # of both
    notes: tuple[str, ...]  # how it was read, where that was a choice, and what looks wrong
    variable: str = ""  # its name in the file
    reversed_axes: bool = False  # whether a plain HDF5 file made sense only in reverse
    cell_free: bool = False  # whether it has one cell, which all its stations serve


def read_gains(path: Path, users: int | None = None) -> GainTable:
    """Read and check a gain table. Raises a ValueError that names the file and the remedy.

    `users` is the sweep's own value, which settles an ambiguous shape.
    """
    content, suffix = read_bytes(path, MAX_TABLE_BYTES), path.suffix.lower()
    notes: list[str] = []
    variable, reverse = "", False
    if suffix in arrays.SUFFIXES:
        with arrays.open_variables(path, content) as found:
            variable, reverse, stored, stored_angles = _pick(path, found, users, notes)
            gains, angles = stored.read(), stored_angles.read() if stored_angles else None
        gains = _with_four_axes(path, gains, stored.from_matlab, users, notes)
        if angles is not None:
            check_entries(path, angles, np.isreal(angles), "angle_deg must be finite and real")
            angles = np.array(angles.real, float, order="C").reshape(gains.shape)
    elif suffix in (".csv", ".tsv", ".txt", ".dat"):
        gains, angles = read_csv(path, decode(content), notes)
    else:
        raise ValueError(f"{path}: save the table as .csv, .npy, .mat or .h5")
    _, stations, cells, _ = gains.shape
    if stations != cells or cells > MAX_CELLS:
        order = f"; an array must be {_SHAPES}" if suffix in arrays.SUFFIXES else ""
        raise ValueError(
            f"{path} has {stations} base stations and {cells} cells: each cell needs its own "
            f"station, and there can be {MAX_CELLS} at most{order}{_axis_order_hint(gains)}"
        )
    if not (own := own_gains(gains)).all():
        _, cell, user = np.argwhere(own == 0)[0]
        raise ValueError(
            f"{path}: user {user} of cell {cell} (counted from 0) has a gain of 0 to its own "
            f"station: give it a positive one{_axis_order_hint(gains)}"
        )
    digest = hashlib.sha256(repr(gains.shape).encode() + gains.tobytes())
    digest.update(b"" if angles is None else angles.tobytes())
    notes += _axis_order_warnings(path, gains)
    return GainTable(
        path.name, content, gains, angles, digest.hexdigest(), tuple(notes), variable, reverse
    )


def _served_share(gains: Array) -> float:
    """Return the share of users whose strongest gain is to their own station."""
    if gains.shape[1] != gains.shape[2]:
        return 0.0
    return float(np.mean(own_gains(gains) >= gains.max(axis=1)))


def _axis_order_hint(gains: Array) -> str:
    """Return the end of a message if the axes make more sense in another order, or else ''."""
    fits = {name: _served_share(gains.transpose(axes)) for name, axes in _OTHER_ORDERS.items()}
    if gains.shape[0] == 1:
        del fits["β[user, cell, bs, drop]"]
    name = max(fits, key=fits.__getitem__)
    better = fits[name] > max(0.75, _served_share(gains) + 0.2)
    return f". Its axis order looks like {name}: permute it to {_SHAPES}" if better else ""


def _axis_order_warnings(path: Path, gains: Array) -> Iterator[str]:
    if (order := _axis_order_hint(gains)) or _served_share(gains) < 0.5:
        losses = ". If it holds path losses, turn them into gains, and check the axis order "
        share = "many" if order else "most"
        yield (
            f"In {path.name}, {share} users are heard better by another station than by their "
            f"own{order or losses + _SHAPES}."
        )


def _pick(
    path: Path, found: Variables, users: int | None, notes: list[str]
) -> tuple[str, bool, LazyArray, LazyArray | None]:
    """Return the gains' name, whether their axes had to be reversed, the gains and any angles."""
    others = {name: each for name, each in found.items() if name != "angle_deg"}
    name, stored = arrays.pick_array(path, others, ("beta", "gains", "gain"), _SHAPES)
    angles = None
    if "angle_deg" in found:
        angles = arrays.numeric_array(path, found, "angle_deg", "of the same shape as the gains")
    if 8 * math.prod(stored.shape) > MAX_TABLE_BYTES:
        raise arrays.UnreadableError(
            f"{path} unpacks to over the limit of {MAX_TABLE_BYTES >> 20} MiB: keep fewer drops"
        )
    if angles and angles.shape != stored.shape:
        raise arrays.UnreadableError(
            f"{path}: angle_deg has the shape {angles.shape}: give it that of the gains, "
            f"{stored.shape}"
        )
    if (other := stored.other_order) and _is_reversed(path, stored, other, users, notes):
        return name, True, other, angles and angles.other_order
    return name, False, stored, angles


def _is_reversed(
    path: Path, usual: LazyArray, other: LazyArray, users: int | None, notes: list[str]
) -> bool:
    """Tell whether a plain HDF5 file has its axes in the `other` order."""
    fit, other_fit = _plausibility(usual), _plausibility(other)
    if len(usual.shape) < 4 or min(fit, other_fit) <= 0.5:
        return other_fit > max(fit, 0.5)
    # Reversing four axes swaps drops and users, and the table looks just as plausible.
    count, other_count = usual.shape[-1], other.shape[-1]
    if users is None and count != other_count:
        notes.append(
            f"{path.name} doesn't say which way its axes run: confirm this reading with users: "
            f"{count}, or reverse them with users: {other_count}."
        )
    return users == other_count != count


def _plausibility(stored: LazyArray) -> float:
    """Return the share of users whom their own station hears best, if the array is a table."""
    gains = stored.read()
    if gains.ndim not in (3, 4) or gains.dtype.kind not in "iuf" or not gains.size:
        return 0.0
    return _served_share(np.array(gains, ndmin=4))


def _with_four_axes(
    path: Path, gains: Array, from_matlab: bool, users: int | None, notes: list[str]
) -> Array:
    """Check the gains, and give them all four axes."""
    least = 2 if from_matlab else 3
    if not least <= gains.ndim <= 4 or gains.dtype.kind not in "iuf" or not gains.size:
        raise ValueError(
            f"{path} holds {gains.dtype} of shape {gains.shape}: it must be real numbers {_SHAPES}"
        )
    check_entries(path, gains, gains >= 0, "gains must be finite and linear, not in dB")
    shape = _full_shape(path, gains, users, notes) if from_matlab else gains.shape
    return np.array(gains.reshape(shape), float, order="C", ndmin=4)


def check_entries(path: Path, array: Array, allowed: Array, rule: str) -> None:
    """Raise a ValueError with the `rule` for the first entry that isn't finite and `allowed`."""
    if len(bad := np.argwhere(~(np.isfinite(array) & allowed))):
        index = tuple(bad[0].tolist())
        raise ValueError(f"{path}: entry {list(index)} (counted from 0) is {array[index]}: {rule}")


def _full_shape(path: Path, gains: Array, users: int | None, notes: list[str]) -> tuple[int, ...]:
    """Return the shape with the last axes of length 1 that MATLAB dropped."""
    if gains.ndim == 2 and users != 1:
        confirm = "If each cell has one user, confirm that with users: 1"
        if gains.size == 1 or _served_share(gains[None, :, :, None]) <= 0.5:
            remedy = f". {confirm}" if gains.shape[1] in (1, len(gains)) else ""
            raise ValueError(f"{path} has the shape {gains.shape}: reshape it to {_SHAPES}{remedy}")
        notes.append(f"{path.name} has only two axes, and is read as β[bs, cell]. {confirm}.")
    shape = (*gains.shape, 1)[:3] if gains.ndim == 2 else gains.shape
    if len(shape) == 4:
        return shape
    one_drop, one_user = (1, *shape), (*shape, 1)
    if shape[1] != shape[2] or shape[0] == shape[1] == 1:
        return one_drop
    if shape[0] != shape[1]:
        return one_user if users == 1 or _served_share(gains.reshape(one_user)) > 0.5 else one_drop
    if users is not None:
        return one_user if users == 1 else one_drop
    size = shape[0]
    both = (
        f"{size} × {size} × {size} can be β[bs, cell, user] of {size} users, or β[drop, bs, cell] "
        "of one user, whose axis MATLAB dropped"
    )
    if _served_share(gains.reshape(one_user)) >= max(_served_share(gains.reshape(one_drop)), 0.5):
        raise ValueError(f"{path}: {both}: set users: {size} or users: 1")
    notes.append(f"{path.name}: {both}. It is read as the first; users: 1 picks the second.")
    return one_drop
