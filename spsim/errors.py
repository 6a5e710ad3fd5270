"""This module defines spsweep's own errors, and words other exceptions for the user."""

import traceback
from pathlib import Path

TIMED_THREAD = "timed call"  # the name of a thread that may be stuck in a call to Ray


class SweepError(ValueError):
    """The input is bad, and no work has started. The message names the cause and the remedy."""


class LaunchError(RuntimeError):
    """The input was valid, but the work failed: a method crashed, say, or the disk is full."""


class BadOutputError(ValueError):
    """A method or a plug-in gave something that can't be scored."""


class LabelWarning(UserWarning):
    """A figure or a table was written, but its format can't show a part of a label."""


def explain(error: BaseException) -> str:
    """Return an exception as text for the user. A plug-in's traceback starts in the plug-in."""
    if isinstance(error, BadOutputError | LaunchError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"it ran out of memory ({error}): use a smaller network or fewer --workers"
    ours = str(Path(__file__).parent)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if "importlib" not in f.filename]
    theirs = [i for i, frame in enumerate(frames) if not frame.filename.startswith(ours)]
    if not theirs and type(error) is ValueError:
        return str(error)
    shown = frames[theirs[0] :] if theirs else [] if isinstance(error, SyntaxError) else frames
    lines = [*traceback.format_list(shown), *traceback.format_exception_only(error)]
    heading = "Traceback (most recent call last):\n" if shown else ""
    return heading + "".join(lines).rstrip()
