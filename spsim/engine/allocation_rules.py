"""Runs pilot assignments, partition strategies and power rules, and checks what they return."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.stats.measured import DropProperties
from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array
from spsim.model.allocation.assignment import PilotProblem
from spsim.model.allocation.drop import Drop
from spsim.model.allocation.partition.problem import PartitionProblem
from spsim.model.cell_free.strategies import PartitionChoice, PilotChoice
from spsim.model.checked import checked_array


class Partitions(NamedTuple):
    """Holds a hybrid's partition in each drop."""

    mask: Array  # [drop, managed user]
    cost: Array  # [drop]
    proven: Array  # [drop]


@contextmanager
def _naming(key: str, drop: Drop) -> Iterator[None]:
    """Put the name of the function at fault in the message about its result."""
    try:
        yield
    except BadOutputError as error:
        raise BadOutputError(f"{key} '{getattr(drop.settings, key)}': {error}") from None


def _axes(drop: Drop) -> str:
    return "[cell, user]" if len(drop.shape) > 1 else "[user]"


def pilot_numbers(problem: PilotProblem | PilotChoice, catalogue: Catalogue) -> Array:
    """Run the pilot assignment, and return its result if every number is a pilot's."""
    value = catalogue.bound("pilot_assignment", problem.settings)(problem)
    with _naming("pilot_assignment", problem):
        found = checked_array(value, "pilot numbers", problem.shape, _axes(problem), "iuf")
        if (unknown := found[~np.isin(found, range(problem.pilot_count))]).size:
            raise BadOutputError(
                f"there is no pilot {unknown[0]:g}: return whole numbers from 0 to "
                f"{problem.pilot_count - 1}, which is drop.pilot_count − 1"
            )
    return found.astype(np.int64)


def cell_pilots(problem: PilotProblem, catalogue: Catalogue) -> Array:
    """Return `pilot_numbers` as an array [n], if no cell uses a pilot twice."""
    found = pilot_numbers(problem, catalogue)
    ordered = np.sort(found, axis=1)
    with _naming("pilot_assignment", problem):
        for cell, k in np.argwhere(ordered[:, 1:] == ordered[:, :-1]):
            raise BadOutputError(
                f"pilot {ordered[cell, k]} is used twice in cell {cell}: give each user of a cell "
                "a pilot of its own"
            )
    return found.ravel()


def powers(problem: Drop, catalogue: Catalogue) -> Array:
    """Run the power rule, and return each user's share of full power [n]."""
    value = catalogue.bound("powers", problem.settings)(problem)
    with _naming("powers", problem):
        found = checked_array(value, "powers", problem.shape, _axes(problem), "iuf")
        if (outside := found[(found <= 0) | (found > 1)]).size:
            raise BadOutputError(
                f"it gives a user the power {outside[0]:g}: each share of full power must be "
                "above 0 and at most 1"
            )
    return found.astype(float).ravel()


def partitions(
    problems: Iterable[PartitionProblem], catalogue: Catalogue, known: DropProperties | None
) -> Partitions:
    """Run the partition strategy on each drop, unless an earlier shard has done so."""
    if known:
        return Partitions._make(known.arrays()[name] for name in Partitions._fields)
    rows = [_partition(problem, catalogue) for problem in problems]
    return Partitions._make(map(np.array, zip(*rows, strict=True)))


def _partition(problem: PartitionProblem, catalogue: Catalogue) -> tuple[Array, float, float]:
    mask, proven = sp_mask(problem, catalogue)
    return mask, problem.cost(mask), float(proven)


def sp_mask(
    problem: PartitionProblem | PartitionChoice, catalogue: Catalogue
) -> tuple[Array, bool]:
    """Run the partition strategy, and return its mask [n] and whether that is proven optimal."""
    result = catalogue.bound("partition", problem.settings)(problem)
    proves = catalogue.strategies[problem.settings.partition].proves
    value, proven = result if proves else (result, False)
    with _naming("partition", problem):
        mask = checked_array(value, "mask", problem.shape, _axes(problem), "biuf")
        if mask.dtype != bool and not np.isin(mask, (0, 1)).all():
            raise BadOutputError("its mask must hold True and False only")
        if mask.sum() > problem.max_sp_users:
            raise BadOutputError(
                f"its mask has {int(mask.sum())} SP users, but there are pilots for "
                f"{problem.max_sp_users}: cut it down with drop.best(score, mask)"
            )
    return mask.astype(bool).ravel(), bool(proven)
