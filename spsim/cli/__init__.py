"""The command line. Each command imports what it needs itself, so that `--help` is quick."""

import gc  # noqa: I001
import os
import sys

from spsim.cli import running, reading, checking  # noqa: F401  (in the order of --help)
from spsim.cli.app import app
from spsim.errors import LaunchError, SweepError


def main() -> None:
    """Exits with 0 when done, 2 for bad input, 130 when interrupted, and 1 otherwise."""
    # The driver does little arithmetic, and idle BLAS threads would spin on the workers' cores.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # The libraries make many lasting objects. Searching them for garbage as they load, and
    # again at the exit, would take seconds.
    gc.set_threshold(50_000)
    try:
        app(prog_name="spsweep")
    except (SweepError, LaunchError) as error:
        from spsim.commands.terminal import say

        lines = str(error)
        say(f"error: {lines}" if "\n" not in lines else f"error:\n{lines}")
        sys.exit(2 if isinstance(error, SweepError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()
