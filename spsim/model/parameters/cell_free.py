"""Declares the parameters of a cell-free network."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CellFreeParameters:
    """Holds the parameters that only a cell-free network has."""
