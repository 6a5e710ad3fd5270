"""The cores that a launch may use, and the compile cache."""

import os
import shutil

import pytest

from spsim.cluster.cores import nested_quotas, usable_cores

KERNEL = """
from spsim.kernels.jit import compiled

@compiled
def double(x):
    return 2 * x

assert (double(21), double(0.25)) == (42, 0.5)
print(len(double.stats.cache_hits))
"""


def test_affinity_and_an_allocation_limit_the_cores(monkeypatch):
    allowed = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, [min(allowed)])
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    assert usable_cores() == 1


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "350000 100000"}),
        (
            "3:cpuset:/x\n2:cpu,cpuacct:/a",
            {
                "cpu,cpuacct/a/cpu.cfs_quota_us": "400000",
                "cpu,cpuacct/a/cpu.cfs_period_us": "100000",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_the_quota_of_any_enclosing_cgroup_counts(tmp_path, line, files):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(nested_quotas(tmp_path)) == [4]


@pytest.mark.slow
def test_the_compile_cache_survives_moves_damage_other_processors_and_a_closed_home(machine):
    cache, spare = machine.folder / "cache", machine.folder / "tmp"
    spare.mkdir()
    machine.variables |= {"SPSWEEP_CACHE_DIR": str(cache), "TMPDIR": str(spare)}
    script = machine.write("kernel.py", KERNEL)

    def hits(path=script, **variables):
        return int(machine.python(path, **variables).finish().out)

    assert hits() == 0
    assert hits(shutil.copy(script, machine.folder)) == 2, "wherever the code lies"
    first, second = cache.glob("*/*")
    first.write_bytes(b"")
    second.write_bytes(second.read_bytes().replace(b"double", b"doubel"))
    assert hits() == 0
    assert hits(NUMBA_CPU_NAME="generic") == 0
    assert len([*cache.glob("*/*")]) == 4
    assert hits() == 2

    shutil.rmtree(cache)
    cache.write_text("not a folder, so that not even root can write into it")
    assert (hits(), hits()) == (0, 2)
