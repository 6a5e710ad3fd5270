"""Estimates the memory and the time that a method needs, without running it."""

from collections.abc import Sequence

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.scenarios import scenario_of
from spsim.model.settings import Settings

HELD_BYTES = 600 << 20  # of covariances and estimators, in a worker at one time


def block_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return roughly the memory that one block needs while it is worked on."""
    return scenario_of(s).block_bytes(s, catalogue)


def held_bytes(s: Settings, catalogue: Catalogue) -> int:
    """Return the memory that a method needs for a drop, whatever the number of blocks."""
    return scenario_of(s).prior_bytes(s, catalogue) + scenario_of(s).estimator_bytes(s, catalogue)


def rough_seconds(s: Settings, catalogue: Catalogue) -> tuple[float, float]:
    """Guess the time per block and per drop. The guess only sizes shards until one is timed."""
    return scenario_of(s).rough_seconds(s, catalogue)


def setup_seconds(s: Settings, catalogue: Catalogue, block_seconds: float) -> float:
    """Guess the time that every shard of a drop spends on covariances and on the GMI's fit."""
    return scenario_of(s).setup_seconds(s, catalogue, block_seconds)


def groups_that_fit(methods: Sequence[Settings], catalogue: Catalogue) -> list[list[int]]:
    """Group the methods that can run together. Those with one allocation share an estimator."""
    scenario = scenario_of(methods[0])
    sizes = {
        i: size for i, s in enumerate(methods) if (size := scenario.estimator_bytes(s, catalogue))
    }
    groups = [[i for i in range(len(methods)) if i not in sizes]]
    sharing: dict[object, list[int]] = {}
    for i in sizes:
        sharing.setdefault(catalogue.allocation_key(methods[i]), []).append(i)
    room = HELD_BYTES - max(scenario.prior_bytes(s, catalogue) for s in methods) if sizes else 0
    for number, indices in enumerate(sharing.values()):
        if number and not number % max(room // sizes[indices[0]], 1):
            groups.append([])
        groups[-1] += indices
    return groups
