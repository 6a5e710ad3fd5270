"""Chooses the scenario, which gives the engine the steps for a kind of network and channel."""

from spsim.engine.scenarios.base import Scenario
from spsim.engine.scenarios.cell_free import CELL_FREE
from spsim.engine.scenarios.ofdm import GRID
from spsim.model.settings import Settings

CELLS = Scenario()


def scenario_of(s: Settings) -> Scenario:
    """Return the scenario that these settings describe."""
    if s.is_cell_free:
        return CELL_FREE
    return GRID if s.subcarriers else CELLS
