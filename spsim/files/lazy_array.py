"""Describes a variable of an array file before its numbers are read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from spsim.kernels.arrays import Array

CELLS, STRUCT, SPARSE, TEXT = "a cell array", "a struct", "a sparse array", "text"


@dataclass(frozen=True)
class LazyArray:
    """This is one numeric array of a file, which is read only on request."""

    shape: tuple[int, ...]
    read: Callable[[], Array]
    from_matlab: bool = False  # so it may have lost its last axes of length 1
    # For an array too large to read whole, one of:
    fortran_chunks: Callable[[], Iterator[Array]] | None = None  # first axis fastest
    raw_layout: tuple[int, str] | None = None  # its first byte and its type, in a file in C order
    c_chunks: Callable[[], Iterator[Array]] | None = None  # last axis fastest
    # The same numbers with the axes reversed, if the file doesn't say which order is meant.
    other_order: "LazyArray | None" = None


# By name. A variable that is no numeric array has a few words that say what it is.
Variables = dict[str, LazyArray | str]
