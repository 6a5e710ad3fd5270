"""Plug-ins: users' own receivers and partition strategies, and the catalogue that holds them."""

import hashlib
import inspect
import linecache
import sys
import types
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, TypeVar

from spsim.partition import STRATEGIES
from spsim.partition.drop import Strategy
from spsim.receivers import FRAME_PARAMETERS, RECEIVERS, plugin
from spsim.receivers.base import Receiver
from spsim.settings import Value

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Source:
    """A plug-in file. Its text travels with every task, so workers need no shared disk."""

    path: str
    text: str

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


@dataclass(frozen=True)
class _Entry:
    name: str
    built: Receiver | Strategy
    defaults: dict[str, Value]


def _defaults(name: object, function: Callable[..., Any]) -> dict[str, Value]:
    """Every argument after the first is a parameter, whose default gives its type."""
    if not isinstance(name, str) or not name.strip():
        raise TypeError('the decorator needs a name, as in @spsim.strategy("my-idea")')
    found = {}
    for parameter in list(inspect.signature(function).parameters.values())[1:]:
        if type(parameter.default) not in (int, float, str, bool):
            raise TypeError(
                f"parameter '{parameter.name}' of '{name}' needs a default that is a number, "
                "a text, True or False"
            )
        found[parameter.name] = parameter.default
    return found


def _register(function: F, entry: _Entry) -> F:
    vars(function).setdefault("_spsim_entries", []).append(entry)
    return function


def receiver(
    name: str,
    *,
    frame: str,
    inner_products: bool = False,
    matched_filter: bool = False,
    decides: bool = False,
) -> Callable[[F], F]:
    """Make `function(block, **parameters)` in a plug-in file a method called `name`.

    It returns the soft symbols [own user, data symbol], scaled as the data is, or those and its
    channel estimates [antenna, own user]. `frame` is 'tp', 'sp' or 'hybrid'. Declare
    `inner_products` only if a unitary rotation of the antennas would change nothing, and
    `matched_filter` only if the output is scaled as in (10), so that the paper's SINR applies.
    Declare `decides` if it relies on QAM decisions, so that log₂(1 + SINR) is no achievable rate.
    """
    if frame not in FRAME_PARAMETERS:
        raise ValueError(f"frame must be 'tp', 'sp' or 'hybrid', not {frame!r}")

    def register(function: F) -> F:
        defaults = _defaults(name, function)
        built = Receiver(
            frame=frame,
            prepare=partial(plugin.prepare, function, tuple(defaults), inner_products),
            reads=tuple(defaults),
            matched=matched_filter,
            decides=decides,
            full_antennas=not inner_products,
            effort=100 if inner_products else 1000,
        )
        return _register(function, _Entry(name, built, defaults))

    return register


def strategy(name: str) -> Callable[[F], F]:
    """Make `function(drop, **parameters)` in a plug-in file a `partition` called `name`.

    It returns the mask of SP users, of shape `drop.shape`, with at most `drop.max_sp_users` set.
    """
    _defaults(name, lambda: None)

    def register(function: F) -> F:
        defaults = _defaults(name, function)
        built = Strategy(function, reads=tuple(defaults), seconds=0.01)
        return _register(function, _Entry(name, built, defaults))

    return register


@dataclass(frozen=True)
class Catalogue:
    """The built-in methods and strategies, and those of a sweep's plug-ins."""

    receivers: dict[str, Receiver] = field(default_factory=lambda: dict(RECEIVERS))
    strategies: dict[str, Strategy] = field(default_factory=lambda: dict(STRATEGIES))
    defaults: dict[str, dict[str, Value]] = field(default_factory=dict)  # by plug-in name
    sources: dict[str, Source] = field(default_factory=dict)  # by plug-in name


@lru_cache(maxsize=32)
def _entries(source: Source) -> list[_Entry]:
    """Run a plug-in file, once in each process."""
    # Tracebacks then show the user's lines on machines that lack the file.
    lines = source.text.splitlines(keepends=True)
    linecache.cache[source.path] = len(source.text), None, lines, source.path
    module = types.ModuleType(f"spsim_plugin_{source.digest[:12]}")
    sys.modules[module.__name__] = module
    exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))
    functions = {id(value): value for value in vars(module).values() if callable(value)}
    return [e for f in functions.values() for e in getattr(f, "_spsim_entries", ())]


@lru_cache(maxsize=32)
def load_catalogue(sources: tuple[Source, ...] = ()) -> Catalogue:
    """Run the plug-in files, and collect what they register."""
    catalogue = Catalogue()
    for source in sources:
        if not _entries(source):
            raise ValueError("it registers nothing: use @spsim.receiver or @spsim.strategy")
        for entry in _entries(source):
            if entry.name.lower() in map(str.lower, [*catalogue.receivers, *catalogue.strategies]):
                raise ValueError(f"the name '{entry.name}' is taken: choose another")
            if isinstance(entry.built, Receiver):
                catalogue.receivers[entry.name] = entry.built
            else:
                catalogue.strategies[entry.name] = entry.built
            catalogue.defaults[entry.name], catalogue.sources[entry.name] = entry.defaults, source
    return catalogue
