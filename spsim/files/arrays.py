"""Opens array files as NumPy, h5py, MATLAB and Octave write them, and picks the right variable."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from spsim.files import chunks
from spsim.files.lazy_array import CELLS, SPARSE, STRUCT, TEXT, LazyArray, Variables
from spsim.kernels.arrays import Array

SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")
# The MAT-file format's classes. Those from 6 to 15 are numeric.
_CLASSES = {1: CELLS, 2: STRUCT, 4: TEXT, 5: SPARSE, 16: "a function handle"}
_REMEDIES = {
    CELLS: "join its cells into one array with cat and permute, and save that as",
    STRUCT: "save the field that holds the numbers as",
    SPARSE: "convert it with full, and save it as",
}


class UnreadableError(ValueError):
    """An array file can't be used. The message names the file and the remedy."""


@contextmanager
def open_variables(path: Path, content: bytes | None = None) -> Iterator[Variables]:
    """Yield the file's variables. Its first bytes decide the format, whatever the suffix says.

    If the caller has read the file already, `content` is parsed and the disk is not read again.
    """
    try:
        file: IO[bytes] = path.open("rb") if content is None else io.BytesIO(content)
    except OSError as error:
        raise UnreadableError(f"can't read {path} ({error.strerror}): check the path") from None
    with file, _naming_errors(path):
        start = file.read(520)
        file.seek(0)
        if start.startswith((b"# Created by Octave", b"# name:", b"Octave-1-")):
            raise UnreadableError(
                f"{path} is in Octave's own format: save it again with "
                f"save('-v7', '{path.name}', …)"
            )
        if start.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy":
            yield {"": _mapped(path) if content is None else _in_memory(file)}
        elif start.startswith(b"PK"):
            with np.load(file, allow_pickle=False) as archive:
                yield {name: _member(archive, name) for name in archive.files}
        elif b"\x89HDF" in (start[:4], start[512:516]):
            import h5py

            from spsim.files import hdf5

            source = path if content is None else file
            with h5py.File(source, "r", rdcc_nbytes=64 << 20, rdcc_nslots=100_003) as root:
                named_mat = path.suffix.lower() == ".mat"
                yield hdf5.variables(root, from_matlab=start[:6] == b"MATLAB", named_mat=named_mat)
        else:
            yield _matlab(file)


@contextmanager
def _naming_errors(path: Path) -> Iterator[None]:
    """Turn any error of a library's reader into one that names the file."""
    try:
        yield
    except UnreadableError:
        raise
    except Exception as error:  # these readers raise many kinds of error on a damaged file
        raise UnreadableError(f"{path} can't be read ({error}): save it again") from None


def _mapped(path: Path) -> LazyArray:
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    read = partial(np.array, mapped)
    if mapped.flags.c_contiguous:
        return LazyArray(mapped.shape, read, raw_layout=(mapped.offset, mapped.dtype.str))
    pieces = partial(chunks.raw_chunks, path, mapped.offset, mapped.dtype, mapped.size)
    return LazyArray(mapped.shape, read, fortran_chunks=pieces)


def _in_memory(file: IO[bytes]) -> LazyArray:
    array = np.load(file, allow_pickle=False)
    return LazyArray(array.shape, lambda: array)


def _member(archive: Any, name: str) -> LazyArray | str:
    with archive.zip.open(f"{name}.npy") as member:
        first = np.lib.format.read_magic(member) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(member)
    if dtype.kind in "OSU":
        return "an array of Python objects" if dtype.kind == "O" else TEXT
    return LazyArray(shape, lambda: np.asarray(archive[name]))


def _matlab(file: IO[bytes]) -> Variables:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version

    def read(name: str) -> Array:
        return np.asarray(loadmat(file, variable_names=[name])[name])

    if matfile_version(file)[0] == 0:  # v4
        others = {"char": TEXT, "sparse": SPARSE}
        return {
            name: others.get(kind) or LazyArray(shape, partial(read, name), True)
            for name, shape, kind in whosmat(file)
        }
    # SciPy's `whosmat` fails on a file that holds a string, a table or another object.
    found: Variables = {}
    for each in chunks.matlab_variables(file):
        if 6 <= each.class_code <= 15:
            pieces = partial(chunks.matlab_chunks, file, each.name)
            found[each.name] = LazyArray(each.shape, partial(read, each.name), True, pieces)
        else:
            found[each.name] = _CLASSES.get(each.class_code, f"a MATLAB {each.class_name}")
    return found


def numeric_array(path: Path, found: Variables, name: str, wanted: str) -> LazyArray:
    """Return the variable of this name, or refuse it if it is no numeric array."""
    if isinstance(stored := found[name], str):
        remedy = _REMEDIES.get(stored, "save it as")
        raise UnreadableError(f"in {path}, '{name}' is {stored}: {remedy} a numeric array {wanted}")
    return stored


def pick_array(
    path: Path, found: Variables, usual: Sequence[str], wanted: str
) -> tuple[str, LazyArray]:
    """Return the array with the first of the `usual` names that the file has.

    If no variable has such a name, in any case, return the only array that could be meant.
    """
    arrays = {name: each for name, each in found.items() if isinstance(each, LazyArray)}
    names = [name for name in usual if name in found][:1]
    names = names or [name for name in found if name.lower() in map(str.lower, usual)]
    names = names or [name for name, each in arrays.items() if len(each.shape) > 2]
    names = names or [name for name, each in arrays.items() if np.prod(each.shape) > 1]
    if len(names := names or list(arrays)) != 1:
        held = [name if name in arrays else f"{name} ({found[name]})" for name in found]
        raise UnreadableError(
            f"{path} holds {', '.join(held) or 'no numeric array'}: it needs one array {wanted} "
            f"called '{usual[0]}'"
        )
    return names[0], numeric_array(path, found, names[0], wanted)
