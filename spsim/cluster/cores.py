"""This module counts the cores that this process may use, which can be far from all."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from spsim.environment import environment

_SET_BY_JOBLIB = "KMP_INIT_AT_FORK"  # as it is imported


def usable_cores() -> int:
    """Return the number of cores that CPU affinity, cgroup quotas and Slurm all allow."""
    with environment({_SET_BY_JOBLIB: os.environ.get(_SET_BY_JOBLIB)}):
        from joblib import cpu_count

    allocated = os.environ.get("SLURM_CPUS_ON_NODE", "")
    limits = [cpu_count(), *nested_quotas(), *([int(allocated)] if allocated.isdecimal() else [])]
    return max(min(limits), 1)


def nested_quotas(root: Path = Path("/")) -> Iterator[int]:
    """Yield the CPU quota, in cores, of each cgroup that encloses this process.

    joblib sees a container's quota, but not that of a group within it, such as systemd's.
    """
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        group = PurePosixPath(name.lstrip("/"))
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            with suppress(OSError, ValueError):  # without a quota, it reads 'max' or -1
                quota, period = map(int, " ".join((folder / f).read_text() for f in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)
