"""Defines `launch.json`, which says what a launch is and how far it has come."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

from spsim.files.kinds import Value
from spsim.model.settings import RESERVED
from spsim.results.store import files

Status = Literal["running", "done", "failed", "interrupted", "stopped", "killed"]
# The parameters that all methods of a point shared in release 0.2.0, and that 0.1.0 lacked.
_SHARED_SINCE_FORMAT_2 = (
    *("layout", "wrap_around", "fading", "angle_spread_deg", "antenna_spacing", "rician_k_db"),
    *("channels", "downlink_snr_db"),
)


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
    varying: list[str]  # the axis that curves follow, and the parameters derived from it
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
    # These are None in launches of releases 0.1.0 and 0.2.0:
    along: list[str] | None = None  # the axes that curves follow in MLflow
    own_parameters: list[str] | None = None  # the plug-ins', which may have built-in names

    def built_in(self, settings: dict[str, Value]) -> dict[str, Value]:
        """Return a method's stored parameters without any that may be a plug-in's own."""
        if self.own_parameters is not None:
            return {k: v for k, v in settings.items() if k not in self.own_parameters}
        known = (*RESERVED, *(_SHARED_SINCE_FORMAT_2 if self.format > 1 else ()))
        return {name: value for name, value in settings.items() if name in known}

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()

    @classmethod
    def from_json(cls, content: bytes, origin: object) -> "Record":
        """Parse a record. Raises a ValueError, KeyError or TypeError if it is damaged."""
        found = json.loads(content)
        files.check_format(found["format"], origin)
        found["tracking"] = Tracking(**found["tracking"])
        return cls(**{each.name: found[each.name] for each in fields(cls) if each.name in found})
