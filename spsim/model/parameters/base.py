"""Defines how a parameter is declared. `spsim.model.settings` holds the declarations."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, get_args

from spsim.files.kinds import Kind, Number

Group = Literal["Network", "Channel", "Link", "Method"]


@dataclass(frozen=True)
class Parameter:
    """A method parameter is read by every method, unless one of the last three narrows that."""

    kind: Kind
    help: str
    group: Group = "Method"  # only those of this group can differ between methods
    derived: str = ""  # says what the default is, where it is not one fixed value
    frames: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()
    rules: tuple[tuple[str, str], ...] = ()  # such as ("partition", "max-rate")

    def is_read(self, frame: str, method: str, rules: Collection[tuple[str, str]]) -> bool:
        """Tell whether it means something to a method with this frame and these rules."""
        return (
            not (self.frames or self.methods or self.rules)
            or frame in self.frames
            or method in self.methods
            or any(rule in rules for rule in self.rules)
        )


def declare(group: Group, default: object, kind: Kind, help: str, **more: Any) -> Any:
    """Return a field of `Settings`. A default of None means that it is off unless given."""
    more.setdefault("derived", "none" if default is None else "")
    return field(default=default, metadata={"parameter": Parameter(kind, help, group, **more)})


network, channel, link, on_method = (partial(declare, group) for group in get_args(Group))
count = partial(Number, whole=True)
