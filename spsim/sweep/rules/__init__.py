"""Chooses the defaults and checks that apply to a point."""

from spsim.model.parameters.cell_free import CELL_FREE
from spsim.sweep.rules import cell_free, ofdm
from spsim.sweep.rules.base import Given, Rules

CELLS = cell_free.without_cell_free(Rules(foreign=lambda given: ofdm.WITHOUT_GRID))
GRID = cell_free.without_cell_free(ofdm.GRID)


def rules_of(given: Given) -> Rules:
    """Return the rules for a point with these parameters."""
    if given.get("layout") == CELL_FREE:
        return cell_free.CELL_FREE
    return GRID if "subcarriers" in given else CELLS
