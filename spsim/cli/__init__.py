"""This package reads the command line.

Each command imports what it needs only when it runs, so that `--help` is quick.
"""

import gc
import os
import sys
import threading
import warnings
from typing import Any, NoReturn

from typer.main import get_command

from spsim.cli import near_misses, reading, running  # noqa: F401  (they add the commands)
from spsim.cli.app import app
from spsim.environment import ONE_BLAS_THREAD, token_authentication
from spsim.errors import TIMED_THREAD, LabelWarning, LaunchError, SweepError


def _hide_password() -> None:
    """Restart the program with a tracking URI moved to the environment, if it may hold a secret.

    `ps` shows a command line to all users, and Ray keeps it in its list of jobs.
    """
    flag, words = "--tracking-uri", sys.orig_argv
    if sys.argv[1:2] not in (["launch"], ["reproduce"], ["sync"], ["ui"]):
        return
    kept, uri = words[: len(words) - len(sys.argv) + 1], ""
    if words[len(kept) :] != sys.argv[1:]:  # a program calls `main` with words of its own
        return
    rest = iter(sys.argv[1:])
    for word in rest:
        if word.partition("=")[0] == flag:
            uri = word.partition("=")[2] if "=" in word else next(rest, "")
        else:
            kept.append(word)
    if "@" in uri or "?" in uri:
        os.execve(
            sys.executable, [sys.executable, *kept[1:]], os.environ | {"MLFLOW_TRACKING_URI": uri}
        )


def _exit(status: int) -> NoReturn:
    """Exit, skipping Python's clean-up if a call to a vanished head would make Ray abort in it."""
    if "ray" in sys.modules and any(each.name == TIMED_THREAD for each in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


def _print_label_warnings() -> None:
    """Print each LabelWarning once, as a plain note."""
    usual, printed = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        from spsim.commands.terminal import print_message

        if not issubclass(category, LabelWarning):
            usual(message, category, *place, **more)
        elif str(message) not in printed:
            printed.add(str(message))
            print_message(f"note: {message}")

    warnings.showwarning = show
    warnings.simplefilter("always", LabelWarning)


def main() -> None:
    """Run `spsweep`. It exits with 0 when done, 2 for bad input, 130 if interrupted, or else 1."""
    _hide_password()
    # The driver does little arithmetic, and idle BLAS threads would spin on the workers' cores.
    os.environ |= ONE_BLAS_THREAD
    os.environ |= token_authentication()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # The libraries make many lasting objects. Searching them for garbage as they load, and
    # again at the exit, would take seconds.
    gc.set_threshold(50_000, 50)
    _print_label_warnings()
    try:
        program: Any = get_command(app)
        near_misses.check(sys.argv[1:], program.commands)
        app(prog_name="spsweep")
    except (SweepError, LaunchError) as error:
        from spsim.commands.terminal import print_message

        lines = str(error)
        print_message(
            f"error: {lines}" if "\n" not in lines.replace("\n ", "") else f"error:\n{lines}"
        )
        _exit(2 if isinstance(error, SweepError) else 1)
    except KeyboardInterrupt:
        _exit(130)
    finally:
        gc.freeze()
