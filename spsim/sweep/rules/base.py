"""Defines what reading a sweep must know of a kind of network and channel."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from spsim.engine.plugins.catalogue import Catalogue
from spsim.files.kinds import Value
from spsim.model.network.cells import Layout
from spsim.model.settings import Settings
from spsim.sweep.checks import Conflict, method_conflicts, network_conflicts

Given = Mapping[str, Value]  # the built-in parameters that the user has set


@dataclass(frozen=True)
class Rules:
    """Holds a scenario's defaults and checks. These defaults are for cells with block fading."""

    # They replace the declared defaults, and may depend on what is given.
    defaults: Callable[[Given], dict[str, Value]] = lambda given: {}
    # They are refused here, each with its message, and a stored sweep leaves out their defaults.
    foreign: Callable[[Given], dict[str, str]] = lambda given: {}
    network_conflicts: Callable[[Settings, Given], Iterable[Conflict]] = network_conflicts
    # It says whether the network is sound enough for the methods to be checked.
    exists: Callable[[Settings], bool] = lambda s: Layout.of(s).exists
    method_conflicts: Callable[[Settings, Catalogue, int], Iterable[Conflict]] = method_conflicts
    row_notes: Callable[[Settings], Iterable[str]] = lambda s: ()
