"""spsweep runs Monte Carlo sweeps that compare pilot schemes in massive MIMO.

The schemes are time-multiplexed, superimposed and hybrid pilots. The names in `__all__` are public,
and so is `spsim.theory`. All other modules may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

from spsim.errors import LaunchError, SweepError

if TYPE_CHECKING:
    from spsim import theory
    from spsim.api import blocks, launch, load, plot, simulate
    from spsim.engine.plugins.decorators import (
        fading,
        impairment,
        metric,
        pilots,
        powers,
        receiver,
        strategy,
    )

__version__ = "0.3.0"
_DECORATORS = ("fading", "impairment", "metric", "pilots", "powers", "receiver", "strategy")
__all__ = [
    "LaunchError",
    "SweepError",
    "blocks",
    "fading",
    "impairment",
    "launch",
    "load",
    "metric",
    "pilots",
    "plot",
    "powers",
    "receiver",
    "simulate",
    "strategy",
    "theory",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name == "theory":
        return importlib.import_module("spsim.theory")
    if name in __all__:
        home = "spsim.engine.plugins.decorators" if name in _DECORATORS else "spsim.api"
        return getattr(importlib.import_module(home), name)
    raise AttributeError(f"module 'spsim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
