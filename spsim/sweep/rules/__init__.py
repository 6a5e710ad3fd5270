"""Chooses the defaults and checks that apply to a point."""

from spsim.model.parameters.cell_free import CELL_FREE
from spsim.sweep.rules import cell_free
from spsim.sweep.rules.base import Given, Rules

CELLS = cell_free.without_cell_free(Rules())


def rules_of(given: Given) -> Rules:
    """Return the rules for a point with these parameters."""
    if given.get("layout") == CELL_FREE:
        return cell_free.CELL_FREE
    return CELLS
