"""This module words a failure to log in one line, with no password or token in it."""

import re
from dataclasses import dataclass
from pathlib import Path

from spsim.errors import LaunchError, SweepError
from spsim.tracking import location, uris

GRACE_SECONDS = 10  # how long a command waits for a server that is away
_LOGIN = (
    "it refuses the login: set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or "
    "MLFLOW_TRACKING_TOKEN"
)
_DATABASE_LOGIN = f"it refuses the login: give the URI with its password, in {uris.VARIABLE}"
_DAMAGED = "file is not a database|disk image is malformed|malformed database schema"
# A pattern in the library's message, our words for it, and whether it may pass.
_KNOWN = (
    (
        "(?i)password authentication failed|no password supplied|access denied",
        _DATABASE_LOGIN,
        False,
    ),
    (r"error code 401\b|UNAUTHENTICATED", _LOGIN, False),
    (r"error code 403\b|PERMISSION_DENIED", "it gives this user no permission", False),
    ("(?i)read timed out", "it is not answering", True),
    (r"too many \d+ error|error code (5\d\d|429)\b", "it answers with errors of its own", True),
    (
        "Max retries exceeded|(?i:connection (refused|timeout|failed))",
        "it can't be reached: check the address, and that the server runs",
        True,
    ),
)


class PartlyLoggedError(Exception):
    """The curves were logged, but something else was not. The message names what is missing."""


@dataclass(frozen=True)
class SyncFailure:
    """A sync failure says why logging failed, and whether the cause may pass by itself."""

    text: str
    transient: bool
    curves_logged: bool = False

    @classmethod
    def of(cls, error: BaseException, store: Path, uri: str | None) -> "SyncFailure":
        """Classify an exception that was raised while logging to the MLflow at `uri`."""
        if isinstance(error, SweepError | LaunchError):
            return cls(uris.scrubbed(str(error), uri), transient=False)
        what = "failed"
        if isinstance(error, PartlyLoggedError):
            what, error = f"has the curves, but not the {error}", error.__cause__ or error
        message = uris.scrubbed(str(error) or type(error).__name__, uri)
        if re.search(_DAMAGED, message) and uris.is_file(uri):
            return cls(damage_advice(store, uri), transient=False)
        plain = message.partition("\n")[0][:300], not isinstance(error, OSError)
        reason, transient = next((rest for p, *rest in _KNOWN if re.search(p, message)), plain)
        return cls(
            f"{location.name(store, uri)} {what} ({reason})", bool(transient), what != "failed"
        )


def damage_advice(store: Path, uri: str | None) -> str:
    """Say what to do about a damaged SQLite file."""
    return (
        f"{location.database_file(store, uri)} is damaged, but the store has all results: move "
        "that file away, and log each launch again with `spsweep sync LAUNCH`"
    )


def is_permission_denied(error: Exception) -> bool:
    """Return whether MLflow raised this error because the user lacks a permission."""
    return bool(re.search(r"error code 403\b|PERMISSION_DENIED", str(error)))
