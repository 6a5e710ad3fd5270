"""Array files as NumPy, MATLAB and Octave write them: .npy, .npz, and .mat up to v7.3."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spsim.arrays import Array
from spsim.reading import columns

SUFFIXES = (".npy", ".npz", ".mat")


@dataclass(frozen=True)
class Stored:
    """One array of a file, not yet read."""

    shape: tuple[int, ...]
    read: Callable[[], Array]
    from_matlab: bool = False  # so it may have lost its last axes of length 1
    # For an array too large to read whole, one of:
    by_columns: Callable[[], Iterator[Array]] | None = None  # in pieces, first axis fastest
    by_rows: tuple[int, str] | None = None  # its first byte and its type, in a file in C order


class UnreadableError(ValueError):
    """The message names the file and the remedy."""


@contextmanager
def opened(path: Path) -> Iterator[dict[str, Stored]]:
    """The numeric arrays by name. The content decides the format, whatever the suffix says."""
    try:
        with path.open("rb") as file:
            start = file.read(520)
    except OSError as error:
        raise UnreadableError(f"can't read {path} ({error.strerror}): check the path") from None
    if start.startswith((b"# Created by Octave", b"# name:", b"Octave-1-")):
        raise UnreadableError(
            f"{path} is in Octave's own format: save it again with save('-v7', '{path.name}', …)"
        )
    with damage_named(path):
        if start.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy":
            yield {"": _numpy(path)}
        elif start.startswith(b"PK"):
            with np.load(path, allow_pickle=False) as archive:
                yield {name: _member(archive, name) for name in archive.files}
        elif b"\x89HDF" in (start[:4], start[512:516]):
            import h5py

            with h5py.File(path, "r", rdcc_nbytes=64 << 20, rdcc_nslots=100_003) as file:
                arrays = ((name, each) for name, each in file.items() if _is_numeric(each))
                yield {name: _dataset(each) for name, each in arrays}
        else:
            yield _matlab(path)


@contextmanager
def damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except UnreadableError:
        raise
    except Exception as error:  # these readers raise many kinds of error on a damaged file
        raise UnreadableError(f"{path} can't be read ({error}): save it again") from None


def _numpy(path: Path) -> Stored:
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    read = partial(np.array, mapped)
    if mapped.flags.c_contiguous:
        return Stored(mapped.shape, read, by_rows=(mapped.offset, mapped.dtype.str))
    pieces = partial(columns.of_raw, path, mapped.offset, mapped.dtype, mapped.size)
    return Stored(mapped.shape, read, by_columns=pieces)


def _dataset(dataset: Any) -> Stored:
    def pieces() -> Iterator[Array]:
        return (from_hdf5(dataset, part).T.ravel() for part in columns.hdf5_parts(dataset.shape))

    return Stored(dataset.shape[::-1], partial(from_hdf5, dataset), True, pieces)


def _member(archive: Any, name: str) -> Stored:
    with archive.zip.open(f"{name}.npy") as member:
        first = np.lib.format.read_magic(member) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        return Stored(read(member)[0], lambda: np.asarray(archive[name]))


def _is_numeric(item: Any) -> bool:
    kind = item.attrs.get("MATLAB_class", b"double")
    return hasattr(item, "dtype") and item.dtype.kind != "O" and kind not in (b"char", "char")


def from_hdf5(dataset: Any, part: Any = ()) -> Array:
    """MATLAB stores axes in reverse, which `part` follows, and complex numbers as pairs."""
    values = np.asarray(dataset[part])
    if values.dtype.names == ("real", "imag"):
        values = values["real"] + 1j * values["imag"]
    return values.T


def _matlab(path: Path) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Array:
        return np.asarray(loadmat(path, appendmat=False, variable_names=[name])[name])

    return {
        name: Stored(shape, partial(read, name), True, partial(columns.of_matlab, path, name))
        for name, shape, kind in whosmat(path, appendmat=False)
        if kind not in ("char", "cell", "struct", "object", "function", "sparse")
    }


def pick(path: Path, arrays: dict[str, Stored], usual: Collection[str], wanted: str) -> str:
    """The array with one of the `usual` names, or else the only one that could be meant."""
    names = [name for name in arrays if name.lower() in map(str.lower, usual)]
    names = names or [name for name, each in arrays.items() if len(each.shape) > 2]
    names = names or [name for name, each in arrays.items() if np.prod(each.shape) > 1]
    if len(names := names or list(arrays)) != 1:
        raise UnreadableError(
            f"{path} holds {', '.join(arrays) or 'no numeric array'}: it needs one array {wanted} "
            f"called '{next(iter(usual))}'"
        )
    return names[0]
