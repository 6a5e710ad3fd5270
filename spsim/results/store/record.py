"""Defines `launch.json`, which says what a launch is and how far it has come."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

from spsim.files.kinds import Value
from spsim.results.store import files

Status = Literal["running", "done", "failed", "interrupted", "stopped", "killed"]


@dataclass(frozen=True)
class Tracking:
    """This says which MLflow a launch is logged to, and whether that has all of it."""

    uri: str | None = None  # without any password; None for the store's own database
    state: Literal["open", "closed"] = "open"  # closed once MLflow has all of it
    experiment: str | None = None


@dataclass(frozen=True, kw_only=True)
class Record:
    """This is the content of a launch's `launch.json`."""

    format: int = files.FORMAT
    name: str
    created: str  # ISO 8601
    status: Status = "running"
    seed: int
    grid: dict[str, list[Value]]
    labels: list[str]
    methods: list[str]  # the method behind each label
    varying: list[str]  # the first axis, and the parameters that are derived from it
    baseline: str | None
    dashboard: dict[str, Any] | None
    versions: dict[str, str]
    failures: list[str] = field(default_factory=list)
    tracking: Tracking = Tracking()
    # Since format 2:
    paired: list[list[str]] = field(default_factory=list)  # axes that move together
    metrics: list[str] = field(default_factory=list)  # those that lead
    own_metrics: dict[str, tuple[str, int]] = field(default_factory=dict)  # title, and `better`
    notes: list[str] = field(default_factory=list)

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()

    @classmethod
    def from_json(cls, content: bytes, origin: object) -> "Record":
        """Parse a record. Raises a ValueError, KeyError or TypeError if it is damaged."""
        found = json.loads(content)
        files.check_format(found["format"], origin)
        found["tracking"] = Tracking(**found["tracking"])
        return cls(**{each.name: found[each.name] for each in fields(cls) if each.name in found})
