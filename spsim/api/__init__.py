"""This package holds the functions that notebooks and scripts call."""

from spsim.api.plotting import plot
from spsim.api.run import load
from spsim.api.running import launch, simulate
from spsim.api.training import blocks

__all__ = ["blocks", "launch", "load", "plot", "simulate"]
