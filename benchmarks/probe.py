"""Runs one real launch in a process of its own, and prints what it cost as JSON."""

import contextlib
import json
import resource
import subprocess
import sys
import tempfile
import time

import psutil


def probe(sweep, workers=2):
    command = [sys.executable, "-m", "benchmarks.probe", json.dumps(sweep), str(workers)]
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode:
        sys.exit(finished.stderr)
    return json.loads(finished.stdout)


def peak_megabytes(process):
    """Linux keeps each process's highest resident size."""
    with open(f"/proc/{process.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3


def main(sweep, workers):
    import spsim
    from spsim.schedule.scheduler import Scheduler

    found, run = {}, Scheduler.__iter__

    def watched(scheduler):
        found["started"] = time.perf_counter()  # Ray is up
        yield from run(scheduler)
        children = psutil.Process().children(recursive=True)
        found["worker_mb"] = max(
            peak_megabytes(p) for p in children if p.name().startswith("ray::")
        )
        found["computing"] = scheduler.seconds_computed / workers

    Scheduler.__iter__ = watched
    with tempfile.TemporaryDirectory() as store, contextlib.redirect_stdout(sys.stderr):
        spsim.launch(sweep, workers=workers, store=store)
        found["wall"] = time.perf_counter() - found.pop("started")
    usage = resource.getrusage(resource.RUSAGE_SELF)
    found |= {
        "driver_mb": peak_megabytes(psutil.Process()),
        "driver_cpu": usage.ru_utime + usage.ru_stime,
    }
    print(json.dumps(found))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), int(sys.argv[2]))
