"""Reads the names of metrics as people type them. There are too many percentiles to list them."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from spsim.engine.stats.metrics import percentile_name
from spsim.engine.stats.quantities import QUANTITIES
from spsim.files.kinds import Choice, Schema
from spsim.files.text import find, name_key


def percentile_meant(typed: str) -> str | None:
    """Return the percentile that a typed name means, or None if it doesn't look like one.

    Raises a ValueError if it looks like one, and has a level or a form that doesn't exist.
    """
    if not (found := re.fullmatch(r"(.+)p([0-9]{1,9}(?:\.[0-9]+)?)(?:db)?", name_key(typed))):
        return None
    if not (quantity := find(found[1], QUANTITIES) or find(f"{found[1]}db", QUANTITIES)):
        return None
    if not (found[2].isdigit() and 1 <= int(found[2]) <= 99):
        ends = " to ".join(percentile_name(quantity, level) for level in (1, 99))
        raise ValueError(f"'{typed}' is not known: percentiles go in whole steps from {ends}")
    name = percentile_name(quantity, int(found[2]))
    if name_key(name) != name_key(typed):
        raise ValueError(f"'{typed}' is not known: did you mean '{name}'?")
    return name


def percentile_schema() -> Schema:
    """Return the JSON Schema of the names of all percentiles."""
    names = "|".join(percentile_name(quantity, 1) for quantity in QUANTITIES)
    return {"type": "string", "pattern": f"^({names.replace('_p01', '_p(0[1-9]|[1-9][0-9])')})$"}


@dataclass(frozen=True)
class MetricName:
    """This reads one of the `listed` names, or else the name of any percentile."""

    listed: Collection[str]

    def read(self, text: str) -> str:
        """Return the name that the text stands for, or raise a ValueError with a hint."""
        name = find(text, self.listed) or percentile_meant(text)
        return name or str(Choice(tuple(self.listed)).read(text))
