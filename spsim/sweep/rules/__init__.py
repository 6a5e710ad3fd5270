"""Chooses the defaults and checks that apply to a point."""

from spsim.sweep.rules.base import Given, Rules

CELLS = Rules()


def rules_of(given: Given) -> Rules:
    """Return the rules for a point with these parameters."""
    return CELLS
