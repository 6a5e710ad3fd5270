"""A real cluster of several nodes on loopback, none of which has the package."""

import os
import re
import signal
import tempfile
from types import SimpleNamespace

import pytest
import yaml

import spsim

from cluster import manual
from helpers import EXAMPLES, ROOT
from machine import Gate, assert_same, free_port, machine_in

LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
# With the first alone, a head that `ray.init` did not start still reports that it is switched off.
QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "off"}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    # Ray writes to the folder until the machine has seen its last process end.
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as temp,
        machine_in(tmp_path_factory.mktemp("head")) as head,
    ):
        head.variables |= LOOPBACK | QUIET | {"GUARD_HIDE": str(ROOT)}
        # Without this file, Ray asks which cloud it is on.
        (head.home / "ray_bootstrap_config.yaml").write_text("{}")
        assert "No module named 'spsim" in head.python("-c", "import spsim.engine").finish(1).err
        port = free_port()
        nodes = head.python(ROOT / "tests/system/nodes.py", port, RAY_TMPDIR=temp)
        address = nodes.until(lambda: re.search(r"address (\S+)\n", nodes.out), "the cluster")[1]

        def tell(command):
            before = nodes.out.count("done")
            nodes.popen.stdin.write(f"{command}\n".encode())
            nodes.popen.stdin.flush()
            nodes.until(lambda: nodes.out.count("done") > before, command)

        token = (head.home / ".ray/auth_token").read_text().strip()
        yield SimpleNamespace(
            address=address, dashboard=f"http://127.0.0.1:{port}", token=token, tell=tell
        )
        nodes.look()
        nodes.popen.communicate(timeout=60)


@pytest.fixture
def user(machine, cluster):
    machine.variables |= LOOPBACK | {"RAY_AUTH_TOKEN": cluster.token}
    return machine


@pytest.mark.slow
def test_a_killed_worker_a_killed_node_and_a_new_node_change_nothing(user, cluster):
    gate = Gate(user, 3, shut=[0, 1, 2])
    launch = user.start("launch", gate.sweep, "--out", "t.parquet", RAY_ADDRESS=cluster.address)

    def visitors():
        return {pid for stage in range(3) for pid in gate.visitors(stage)}

    launch.until(lambda: len(visitors()) == 2, "a worker on each node")
    os.kill(min(visitors()), signal.SIGKILL)
    launch.until(lambda: len(visitors()) == 3, "a new worker")
    cluster.tell("kill")
    cluster.tell("add")
    launch.until(lambda: len(visitors()) == 4, "a worker on the new node")
    assert all("runtime_resources" in package for _, package in gate.notes())
    for stage in range(3):
        gate.open(stage)
    launch.finish()
    assert_same(user.table(), spsim.simulate(gate.sweep))


@pytest.mark.slow
def test_a_wrong_address_a_missing_token_and_other_versions_each_name_their_remedy(user, cluster):
    def refused(address, *more, code="", **variables):
        words = "launch", "quickstart", "--address", address, *more
        process = user.python(
            "-c", f"{code}\nfrom spsim.cli import main; main()", *words, **variables
        )
        assert "Traceback" not in process.finish(1).err
        return process.err

    assert "nothing answers" in refused(f"127.0.0.1:{free_port()}")
    assert "needs its token" in refused(cluster.address, RAY_AUTH_TOKEN="")
    assert "needs its token" in refused(cluster.address, RAY_AUTH_TOKEN="0" * 64)
    assert "needs its token" in refused(cluster.dashboard, "--detach", RAY_AUTH_TOKEN="")
    older = "import ray; ray.__version__ = '2.1.0'"
    assert "Install the cluster's versions" in refused(cluster.address, code=older)
    older = "import importlib.metadata as m; real = m.version\n"
    older += "m.version = lambda name: '0.1' if name == 'scipy' else real(name)"
    assert "pip install scipy==0.1" in refused(cluster.address, code=older)
    assert not list(user.store.glob("launches/*"))


@pytest.mark.slow
def test_a_detached_launch_is_stopped_resumed_and_fetched(user, cluster):
    gate = Gate(user, 2, shut=[1])
    detach = "launch", "--detach", "--address", cluster.dashboard
    user.run(*detach, gate.sweep)
    waiting = user.start("logs", "--follow")
    waiting.until(lambda: gate.visitors(1) and "1 of 2 points" in waiting.out, "the job under way")
    assert ": running" in user.run("status").out
    assert ": stopped" in user.run("stop").out
    waiting.finish()

    gate.open(1)
    visitors = gate.visitors(0)
    user.run(*detach, gate.sweep)
    assert "gated: launch" in user.run("logs", "--follow").out
    assert gate.visitors(0) == visitors, "the first point was not computed again"
    assert "spsweep ui" in user.run("fetch", "--out", "t.parquet").out
    assert_same(user.table(), spsim.simulate(gate.sweep))
    assert [run.info.status for run in user.runs()[1]] == ["FINISHED"] * 3


@pytest.mark.slow
def test_a_gain_table_travels_to_the_workers_and_is_logged(user, cluster):
    sweep = EXAMPLES / "gain-table.yaml"
    user.run("launch", sweep, "--address", cluster.address, "--workers", 1, "--out", "t.parquet")
    assert_same(user.table(), spsim.simulate(sweep))
    (logged,) = user.store.glob("artifacts/*/artifacts/sweep/gains-3x2.csv")
    assert logged.read_bytes() == (EXAMPLES / "gains-3x2.csv").read_bytes()


def test_the_manual_has_only_commands_that_the_test_bed_runs():
    commands = {
        name: line for name, line in vars(manual).items() if name.isupper() and name != "ROOT"
    }
    assert manual.documented() == set(commands.values())
    tests = "".join(path.read_text() for path in ROOT.glob("tests/cluster/*.py"))
    assert set(re.findall(r"manual\.([A-Z]+)", tests)) == set(commands)


def test_cluster_yaml_meets_rays_schema():
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    validate_config(prepare_config(config))
    assert config["file_mounts"]["~/.ray/auth_token"] == "~/.ray/auth_token"
    assert set(config["provider"]) == {"type", "head_ip", "worker_ips"}  # Ray doesn't check these
