"""This package holds the functions that notebooks and scripts call."""

from spsim.api.plotting import plot
from spsim.api.run import load
from spsim.api.running import launch, simulate

__all__ = ["launch", "load", "plot", "simulate"]
