"""Defines the decorators by which a plug-in registers its functions."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from spsim.engine.plugins.metric import OwnMetric
from spsim.files.kinds import Value
from spsim.model.allocation.drop import Strategy
from spsim.model.channel import plugin as own_fading
from spsim.model.channel.base import FadingModel
from spsim.model.receivers import FRAMES, plugin
from spsim.model.receivers.base import Receiver

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Entry:
    """Holds one thing that a plug-in registers, with the defaults of its own parameters."""

    kind: str  # the key of a sweep that chooses it
    name: str
    built: Receiver | Strategy | OwnMetric | FadingModel
    defaults: dict[str, Value]


def _defaults(name: object, function: Callable[..., Any], given: int = 1) -> dict[str, Value]:
    """Every argument after those `given` is a parameter, whose default gives its type."""
    if not isinstance(name, str) or not name.strip():
        raise TypeError('the decorator needs a name, as in @spsim.strategy("my-idea")')
    found = {}
    for parameter in list(inspect.signature(function).parameters.values())[given:]:
        if type(parameter.default) not in (int, float, str, bool):
            raise TypeError(
                f"parameter '{parameter.name}' of '{name}' needs a default that is a number, "
                "a text, True or False"
            )
        found[parameter.name] = parameter.default
    return found


def _register(function: F, entry: Entry) -> F:
    vars(function).setdefault("_spsim_entries", []).append(entry)
    return function


def receiver(
    name: str,
    *,
    frame: str,
    inner_products: bool = False,
    matched_filter: bool = False,
    decides: bool = False,
    batched: bool = False,
) -> Callable[[F], F]:
    """Make `function(block, **parameters)` in a plug-in file a method called `name`.

    It returns the soft symbols [own user, data symbol], scaled as the data is. It may return a
    tuple of those, its channel estimates [antenna, own user], and the error power that it expects
    [own user] or [own user, data symbol]. `frame` is 'tp', 'sp' or 'hybrid'.

    - Declare `inner_products` only if a unitary rotation of the antennas would change nothing.
    - Declare `matched_filter` only if the output is scaled as in (10), for the paper's SINR.
    - Declare `decides` if it relies on QAM decisions, so that log₂(1 + SINR) is no achievable rate.
    - Declare `batched` to get many blocks in one call. Every array, in and out, then has a first
      axis for the blocks. A block's output must not depend on the other blocks.
    """
    if frame not in FRAMES:
        raise ValueError(f"frame must be 'tp', 'sp' or 'hybrid', not {frame!r}")

    def register(function: F) -> F:
        defaults = _defaults(name, function)
        built = Receiver(
            frame=frame,
            prepare=plugin.PluginReceiver(function, tuple(defaults), inner_products, batched),
            batched=batched,
            matched=matched_filter,
            decides=decides,
            full_antennas=not inner_products,
            effort=100 if inner_products else 1000,
        )
        return _register(function, Entry("method", name, built, defaults))

    return register


def _rule(kind: str, name: str) -> Callable[[F], F]:
    _defaults(name, lambda: None)

    def register(function: F) -> F:
        built = Strategy(function, seconds=0.01)
        return _register(function, Entry(kind, name, built, _defaults(name, function)))

    return register


def strategy(name: str) -> Callable[[F], F]:
    """Make `function(drop, **parameters)` in a plug-in file a `partition` called `name`.

    It returns the mask of SP users, of shape `drop.shape`, with at most `drop.max_sp_users` set.
    """
    return _rule("partition", name)


def pilots(name: str) -> Callable[[F], F]:
    """Make `function(drop, **parameters)` in a plug-in file a `pilot_assignment` called `name`.

    It returns each user's pilot number [cell, user], from 0 to `drop.pilot_count` − 1. No two
    users of a cell may have the same number.
    """
    return _rule("pilot_assignment", name)


def powers(name: str) -> Callable[[F], F]:
    """Make `function(drop, **parameters)` in a plug-in file a value of `powers` called `name`.

    It returns each user's share of full power [cell, user], above 0 and at most 1.
    """
    return _rule("powers", name)


def impairment(name: str) -> Callable[[F], F]:
    """Make `function(block, **parameters)` in a plug-in file an `impairment` called `name`.

    It gets the block in time, with all M antennas, and returns the Y [antenna, symbol] that the
    receivers get in its place.
    """
    return _rule("impairment", name)


def fading(name: str) -> Callable[[F], F]:
    """Make `function(link, **parameters)` in a plug-in file a `fading` called `name`.

    It returns the link's covariance [antenna, antenna], at any scale.
    """
    _defaults(name, lambda: None)

    def register(function: F) -> F:
        defaults = _defaults(name, function)
        built = FadingModel(partial(own_fading.prior, function, tuple(defaults)), link_bytes=24)
        return _register(function, Entry("fading", name, built, defaults))

    return register


def metric(name: str, *, title: str = "", better: str = "higher") -> Callable[[F], F]:
    """Make `function(users, point, **parameters)` in a plug-in file a metric called `name`.

    `users` is one drop's per-user table, as a DataFrame, and `point` holds the parameters. It
    returns one number, which is averaged over the drops. `better` is 'higher' or 'lower'.
    """
    if not (isinstance(name, str) and re.fullmatch(r"[a-zA-Z][\w-]{0,57}", name, re.ASCII)):
        raise TypeError('give a name of letters, digits and _, as in @spsim.metric("my_metric")')
    if better not in ("higher", "lower"):
        raise ValueError(f"better must be 'higher' or 'lower', not {better!r}")

    def register(function: F) -> F:
        second = list(inspect.signature(function).parameters.values())[1:2]
        takes_point = any(each.default is each.empty for each in second)
        defaults = _defaults(name, function, 1 + takes_point)
        sign = 1 if better == "higher" else -1
        built = OwnMetric(name, str(title or name), sign, function, takes_point, tuple(defaults))
        return _register(function, Entry("metrics", name, built, defaults))

    return register
