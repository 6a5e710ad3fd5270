"""Nothing computed is lost, whatever goes wrong."""

import os
import re
import signal
from pathlib import Path

import pytest

import spsim

from helpers import SMALL
from machine import Gate, assert_same, free_port


@pytest.mark.slow
def test_after_ctrl_c_sigterm_and_sigkill_a_launch_goes_on_to_the_same_table(machine):
    gate = Gate(machine, 4, shut=[1, 2, 3])
    words = "launch", gate.sweep, "--workers", 3, "--out", "t.parquet"
    signals = (
        (os.killpg, signal.SIGINT, 130),
        (os.kill, signal.SIGTERM, 130),
        (os.kill, signal.SIGKILL, -9),
    )
    for stage, (send, number, status) in enumerate(signals):
        earlier = set(machine.store.glob("launches/*"))
        # With one worker, the points are taken in order, up to the shut gate.
        launch = machine.start(*words[:2], "--workers", 1)

        def logged(stage=stage, earlier=earlier):
            new = [f for f in machine.store.glob("launches/*") if f not in earlier]
            if (
                new
                and (new[0] / f"points/{stage}.npz").exists()
                and '"experiment": "' in (new[0] / "launch.json").read_text()
            ):
                return [
                    run
                    for run in machine.runs()[1]
                    if run.info.status == "RUNNING" and "ber" in run.data.metrics
                ]

        launch.until(logged, "curves filling in while the sweep runs")
        words_of_ray = " ".join(word for each in launch.survivors() for word in each.cmdline())
        folder = Path(re.search(r"--temp_dir=(\S+)", words_of_ray)[1])
        assert folder.exists()
        send(launch.popen.pid, number)
        launch.finish(status)
        assert not folder.exists()
        if status == 130:
            assert f"{stage + 1} of 4 points are finished" in launch.err
            assert "run the same command again" in launch.err
            assert {run.info.status for run in machine.runs()[1]} == {"KILLED"}
        gate.open(stage + 1)

    assert "RUNNING" in {run.info.status for run in machine.runs()[1]}
    assert "killed" in machine.run("list").out
    assert {run.info.status for run in machine.runs()[1]} == {"KILLED"}
    visitors = [gate.visitors(stage) for stage in range(3)]
    machine.run(*words)
    assert [gate.visitors(stage) for stage in range(3)] == visitors, "nothing was computed twice"
    assert_same(machine.table(), spsim.simulate(gate.sweep))


FAULTY = """
import os
import numpy as np
import spsim

@spsim.strategy("faulty")
def faulty(drop, *, fault="none"):
    if fault == "raises":
        print("my own remark")
        raise KeyError("my own mistake")
    if fault == "memory":
        np.ones(1 << 55)
    if fault == "crashes":
        os._exit(1)
    return drop.distance_m > 700
"""


@pytest.mark.slow
def test_points_that_fail_are_reported_and_the_others_finish(machine):
    sweep = {
        "plugins": [str(machine.write("faulty.py", FAULTY))],
        "system": SMALL,
        "grid": {"fault": ["raises", "memory", "crashes", "none"]},
        "methods": ["tp-ls", {"method": "hybrid", "partition": "faulty", "label": "mine"}],
        "samples": {"drops": 2, "blocks": 2},
    }
    launch = machine.run("launch", machine.write("s.json", sweep), "--out", "t.parquet", status=1)
    assert "'mine' at fault=raises failed: Traceback" in launch.err
    assert 'raise KeyError("my own mistake")' in launch.err
    assert "'mine' at fault=memory failed: it ran out of memory" in launch.err
    assert "'mine' at fault=crashes failed: its worker died 4 times" in launch.err
    assert "3 of the results failed" in launch.err
    assert "raylet" not in launch.out + launch.err
    assert "(raylet)" in (machine.store / "ray.log").read_text()
    assert "my own remark" in launch.out
    table = machine.table()
    assert table.groupby("method").fault.nunique().to_dict() == {"mine": 1, "tp-ls": 4}
    good = spsim.simulate(sweep, set={"fault": "none"})
    assert_same(table[table.fault == "none"].reset_index(drop=True), good)
    assert {run.info.status for run in machine.runs()[1]} == {"FAILED"}


FULL_DISK = """
import pathlib
from spsim.cli import main

write = pathlib.Path.write_bytes

def write_until_full(path, content):
    if "shards" in path.parts and len(list(path.parents[1].glob("*/*.npz"))) >= 3:
        write(path, content[:100])
        return write(pathlib.Path("/dev/full"), content)
    return write(path, content)

pathlib.Path.write_bytes = write_until_full
main()
"""


@pytest.mark.slow
def test_a_full_disk_and_then_a_tracking_server_that_is_down(machine):
    sweep = {"system": SMALL, "grid": {"snr_db": [0, 5]}, "methods": ["tp-ls", "sp-ls"]}
    sweep |= {"samples": {"drops": 5}, "dashboard": "fig5"}
    port, expected = free_port(), spsim.simulate(sweep)
    words = "launch", machine.write("s.json", sweep), "--out", "t.parquet"
    uri = f"http://127.0.0.1:{port}"

    full = machine.python("-c", FULL_DISK, *words).finish(1)
    assert "No space left on device): make room" in full.err
    assert "Traceback" not in full.err
    assert not list(machine.store.rglob("*.tmp"))
    next(machine.store.glob("shards/*/*/*.npz")).write_bytes(b"damaged")

    down = machine.run(*words, "--tracking-uri", uri.replace("//", "//me:pw-7c1f@"))
    assert "can't be reached" in down.err
    assert "were damaged, and were computed again" in down.err
    assert_same(machine.table(), expected)
    written = [path.read_bytes() for path in machine.store.rglob("*") if path.is_file()]
    assert not any(b"pw-7c1f" in text for text in [*written, down.err.encode()])


@pytest.mark.slow
def test_a_driver_killed_while_it_creates_the_database_does_not_spoil_the_store(machine):
    code = "import pathlib; from spsim.tracking.client import Destination\n"
    code += "print(Destination(pathlib.Path('spsweep-store'), None).experiment('e').experiment_id)"
    first = machine.python("-c", code)
    first.until(
        lambda: any(path.stat().st_size for path in machine.store.rglob("mlflow.db")), "its start"
    )
    first.popen.kill()
    first.finish(-9)
    assert machine.python("-c", code).finish().out == "1\n"
