"""Solves regularised least squares on many parts of one matrix H [block, row, column].

The rows come in groups of equal size. A *system* takes some groups and some columns. With T the
block-diagonal matrix of its groups' whiteners and D the diagonal of its weights, F = T·H·D, and
the filter of column m is

    v = Tᴴ(F·Fᴴ + I)⁻¹·f_m = Tᴴ·F·(I + FᴴF)⁻¹·e_m

Each system solves the smaller of the two. No block affects another, even in the last bit.
"""

from typing import NamedTuple

import numpy as np

from spsim.kernels import rows as row
from spsim.kernels.arrays import Array
from spsim.kernels.cholesky import back_substitute, factorise, upper_gram
from spsim.kernels.jit import inlined, inner, kernel
from spsim.kernels.matmul import ADJOINT, NO_BAND, PLAIN, combine, multiply
from spsim.kernels.memory import aligned, padded

_MOST_SHARED = 1 << 21  # entries of all systems' matrices


class Subarrays(NamedTuple):
    """Lists the systems, and the columns whose filters each of them gives."""

    groups: Array  # whether a system has each group of rows [system, group]
    weights: Array  # D, which is 0 for a column that is left out [system, column]
    system: Array  # the system that gives each column's filter [column]
    whiteners: Array  # complex128 [any, size, size], or [any, 1, 1] for real multiples of I
    whitener: Array  # which one each group of each system has, in the order of `groups.nonzero()`


class _Work(NamedTuple):
    f: Array  # F, and then T·y [row, column]
    turned: Array  # Fᴴ, or the rows of one group before they are whitened
    system: Array  # the matrix, and then its right-hand sides
    solutions: Array  # [column, target]
    vectors: Array  # v before Tᴴ [row, target]
    groups: Array
    columns: Array
    weights: Array
    targets: Array  # the places among `columns` of those whose filters are wanted


def _work(h: Array, systems: Subarrays) -> _Work:
    groups, columns = systems.groups.shape[1], h.shape[2]
    size = h.shape[1] // groups
    rows = size * int(systems.groups.sum(axis=1).max())
    least, targets = min(rows, columns), int(np.bincount(systems.system).max())
    shapes = (
        (rows, columns + 1),
        (max(columns, size), columns + 1),
        (least, padded(least + 1) + targets),
        (columns, targets),
        (rows, targets),
    )
    matrices = [aligned(*shape, dtype=np.complex128, zeroed=True) for shape in shapes]
    lists = np.empty(groups, int), np.empty(columns, int), np.empty(columns), np.empty(columns, int)
    return _Work._make([*matrices, *lists])


class _Shared(NamedTuple):
    """Holds what sums each system's FᴴF from its groups' own products. `grams` may be empty."""

    grams: Array  # the lower triangle of FᴴF, for all columns and before D [system, column, column]
    h: Array  # one block of H, padded
    products: Array  # one row of each group's HᴴH [group, column]
    rows: Array  # 0, 1, 2, …
    groups: Array  # those of all systems in turn
    scales: Array  # TᴴT of each of those
    starts: Array  # where each system's groups start, and where the last one's end


def _shared(h: Array, systems: Subarrays) -> _Shared:
    """Share products where the whiteners are numbers, and where that saves a third of the work."""
    (count, groups), (rows, columns) = systems.groups.shape, h.shape[1:]
    members, sizes = systems.groups.nonzero()[1].copy(), systems.groups.sum(axis=1)
    own_rows, own_columns = sizes * (rows // groups), np.count_nonzero(systems.weights, axis=1)
    alone = (own_rows * own_columns * np.minimum(own_rows, own_columns)).sum()
    pays = 1.5 * (rows + members.size) * columns**2 < alone and count * columns**2 <= _MOST_SHARED
    count *= bool(pays and systems.whiteners.shape[1] == 1)
    shapes = (count, columns, columns), (rows, columns), (groups, columns)
    matrices = [aligned(*shape, dtype=np.complex128, zeroed=True) for shape in shapes]
    scales, starts = systems.whiteners[systems.whitener, 0, 0] ** 2, np.append(0, sizes.cumsum())
    return _Shared._make([*matrices, np.arange(rows), members, scales, starts])


def ridge_filters(h: Array, systems: Subarrays) -> Array:
    """Return vᴴ [block, column, row]. It is 0 outside its system, and for a column left out."""
    filters = np.zeros((len(h), h.shape[2], h.shape[1]), np.complex128)
    _ridge_filters(h, systems, _work(h, systems), _shared(h, systems), filters)
    return filters


def equalise(h: Array, y: Array, systems: Subarrays) -> tuple[Array, Array]:
    """Estimate x in y = H·D·x + noise [block, row], where the whiteners make that noise white.

    Return the unbiased estimates and their error powers [block, column], without forming any
    filter. A column that is left out gets 0 and 1.
    """
    found, error = np.zeros(h.shape[::2], np.complex128), np.ones(h.shape[::2])
    _equalise(h, np.ascontiguousarray(y, np.complex128), systems, _work(h, systems), found, error)
    return found, error


@inner
def _select(systems: Subarrays, k: int, work: _Work) -> tuple[int, int, int]:
    """List system k's groups, columns and targets in `work`, and return how many there are."""
    groups = columns = targets = 0
    for group in range(systems.groups.shape[1]):
        work.groups[groups] = group
        groups += systems.groups[k, group]
    for column in range(systems.weights.shape[1]):
        if systems.weights[k, column] > 0:
            work.columns[columns], work.weights[columns] = column, systems.weights[k, column]
            work.targets[targets] = columns
            targets += systems.system[column] == k
            columns += 1
    return groups, columns, targets


@inlined
def _scaled(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@inner
def _whiten(
    h: Array, y: Array, systems: Subarrays, first: int, groups: int, columns: int, work: _Work
) -> None:
    """Fill `work.f` with F, and the column after it with T·y unless y is empty."""
    size, white = len(h) // systems.groups.shape[1], systems.whiteners.shape[1] == 1
    for i in range(groups):
        whitener = systems.whiteners[systems.whitener[first + i]]
        factor = whitener[0, 0].real if white else 1.0
        for a in range(size):
            at = work.groups[i] * size + a
            source, out = h[at], work.f[i * size + a] if white else work.turned[a]
            for j in range(columns):
                out[j] = _scaled(source[np.uint64(work.columns[j])], factor * work.weights[j])
            out[columns] = _scaled(y[at], factor) if y.size else 0
        if not white:
            sizes = size, size, columns + 1
            multiply(whitener, work.turned, work.f[i * size :], sizes, PLAIN, NO_BAND)


@inner
def _sum_grams(h: Array, systems: Subarrays, shared: _Shared) -> None:
    """Fill `shared.grams` a row at a time, so that the groups' products stay in the cache."""
    size, width = len(h) // len(shared.products), shared.h.shape[1]
    for at in range(len(h)):
        row.scale(1.0, h[at], shared.h[at], h.shape[1])
    for i in range(h.shape[1]):
        for group, out in enumerate(shared.products):
            own = shared.rows[group * size :]
            combine(shared.h, own[0] * width + i, width, shared.h, own, size, i + 1, out, ADJOINT)
        for k, gram in enumerate(shared.grams):
            start, count = shared.starts[k], shared.starts[k + 1] - shared.starts[k]
            if systems.weights[k, i] > 0:
                own = shared.groups[start:]
                combine(shared.scales, start, 1, shared.products, own, count, i + 1, gram[i], PLAIN)


@inner
def _forward(rows: int, columns: int, targets: int, work: _Work, gram: Array) -> tuple[int, int]:
    """Factorise the smaller system, and apply R⁻ᴴ to its right-hand sides.

    Return its size and the first target's column. That of the observation lies at the size. A
    `gram` from `_Shared` that isn't empty saves forming FᴴF, but leaves out the observation.
    """
    size, f, system = min(rows, columns), work.f, work.system
    first = (size + 8) & -8
    if rows >= columns and gram.size:
        for j in range(size):
            source = gram[work.columns[j]]
            for i in range(j + 1):
                entry = source[np.uint64(work.columns[i])].conjugate()
                system[i, j] = _scaled(entry, work.weights[i] * work.weights[j])
            system[j, size] = 0
    elif rows >= columns:
        upper_gram(f, rows, size, size + 1, system)
    else:
        for i in range(rows):
            for j in range(columns):
                work.turned[j, i] = f[i, j].conjugate()
        upper_gram(work.turned, columns, size, size, system)
    for i in range(size):
        if rows < columns:
            system[i, size] = f[i, columns]
        for j in range(size + 1, (first + targets + 7) & -8):
            system[i, j] = 0
        for t in range(targets):
            system[i, first + t] = f[i, work.targets[t]] if rows < columns else work.targets[t] == i
    factorise(system, size, first + targets)
    return size, first


@kernel
def _ridge_filters(
    h: Array, systems: Subarrays, work: _Work, shared: _Shared, filters: Array
) -> None:
    size, white = h.shape[1] // systems.groups.shape[1], systems.whiteners.shape[1] == 1
    for b in range(len(h)):
        if shared.grams.size:
            _sum_grams(h[b], systems, shared)
        link = 0
        for k in range(len(systems.groups)):
            groups, columns, targets = _select(systems, k, work)
            rows, link = groups * size, link + groups
            if not targets:
                continue
            _whiten(h[b], h[b, 0, :0], systems, link - groups, groups, columns, work)
            gram = shared.grams[k] if shared.grams.size else work.f[:0]
            count, first = _forward(rows, columns, targets, work, gram)
            back_substitute(work.system, count, first, first + targets)
            solved = work.solutions if rows >= columns else work.vectors
            for i in range(count):
                for t in range(targets):
                    solved[i, t] = work.system[i, first + t]
            if rows >= columns:
                multiply(work.f, solved, work.vectors, (rows, columns, targets), PLAIN, NO_BAND)
            for i in range(groups):
                whitener = systems.whiteners[systems.whitener[link - groups + i]]
                for t in range(targets):
                    out = filters[b, work.columns[work.targets[t]], work.groups[i] * size :]
                    for a in range(size):
                        w = work.vectors[i * size + a, t].conjugate()
                        if white:
                            out[a] = _scaled(w, whitener[0, 0].real)
                        else:
                            for c in range(size):
                                out[c] += w * whitener[a, c]


@kernel
def _equalise(
    h: Array, y: Array, systems: Subarrays, work: _Work, found: Array, error: Array
) -> None:
    size = h.shape[1] // systems.groups.shape[1]
    for b in range(len(h)):
        link = 0
        for k in range(len(systems.groups)):
            groups, columns, targets = _select(systems, k, work)
            rows, link = groups * size, link + groups
            if not targets:
                continue
            _whiten(h[b], y[b], systems, link - groups, groups, columns, work)
            count, first = _forward(rows, columns, targets, work, work.f[:0])
            for t in range(targets):
                norm, output = 0.0, 0j
                for i in range(count):
                    entry = work.system[i, first + t].conjugate()
                    norm += entry.real**2 + entry.imag**2
                    output += entry * work.system[i, count]
                # The MMSE estimate has a gain and a mean squared error that add up to 1.
                rest = max(1 - norm, 1e-16)
                gain, missed = (rest, norm) if rows >= columns else (norm, rest)
                if gain > 0:
                    column = work.columns[work.targets[t]]
                    found[b, column], error[b, column] = _scaled(output, 1 / gain), missed / gain


def partial_outputs(filters: Array, y: Array, groups: Array, size: int, out: Array) -> None:
    """Set out[i, block] to the part of filters[block]·y[block] that the rows of groups[i] give.

    `filters` is [block, row]. The rows of `y` [block, row, symbol] and of `out` are padded.
    """
    _partial_outputs(filters, y, groups, size, np.arange(y.shape[1]), out)


@kernel
def _partial_outputs(
    filters: Array, y: Array, groups: Array, size: int, rows: Array, out: Array
) -> None:
    for b in range(len(y)):
        for i in range(groups.size):
            start = groups[i] * size
            combine(filters[b], start, 1, y[b], rows[start:], size, y.shape[2], out[i, b], PLAIN)
