"""The ways in which spsweep fails on purpose, and how it words other failures."""

import traceback
from pathlib import Path

TIMED_THREAD = "timed call"  # the name of a thread that may be stuck in a call to Ray


class SweepError(ValueError):
    """Bad input, found before any work starts. The message names the cause and the remedy."""


class LaunchError(RuntimeError):
    """Valid input that could not be carried out: a point failed, the disk is full, and so on."""


class BadOutputError(ValueError):
    """A method or a plug-in gave something that can't be scored."""


class LabelWarning(UserWarning):
    """A figure or a table was written, but its format can't show a part of a label."""


def explain(error: BaseException) -> str:
    """An exception as its owner wants to see it: for a plug-in's, only the plug-in's frames."""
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
