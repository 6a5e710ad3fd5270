"""A cluster started by hand: a head without CPUs or its Python on the PATH, and two nodes without
the package, which join one by one. The tests run in order."""

import json
import re
import shlex
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spsim

from cluster.bed import nodes_in, running_bed
from cluster.servers import PASSWORDS, mlflow_server
from cluster.study import Study
from helpers import wait_until
from logged import assert_nowhere
from machine import assert_same

HEAD, DASHBOARD = "192.0.2.10:6379", "http://node0:8265"
BIN = "~/spsweep-env/bin"
DRIVERS = f"{BIN}/python -P {Path(__file__).with_name('drivers.py')}"
DETACH = f"spsweep launch my.yaml --detach --address {DASHBOARD}"
TOKEN = "5e1f" * 16


def join(node, cores=1, variables=""):
    line = f"{variables} {BIN}/ray start --block --address={HEAD} --num-cpus={cores}"
    node.start(f"exec env {line}")


@pytest.fixture(scope="module")
def bed():
    with running_bed() as bed:
        head = bed.nodes[0]
        for host in bed.hosts:
            host.lend_libraries(package=host in (bed.laptop, head))
            (host.home / ".ray").mkdir()
            (host.home / ".ray/auth_token").write_text(TOKEN)
        bed.laptop.activate()
        (head.home / "ray_bootstrap_config.yaml").write_text("{}")
        head.run(f"{BIN}/ray start --head --port=6379 --num-cpus=0 --dashboard-host={head.address}")
        yield bed


def test_cpus_are_asked_for_and_a_late_node_with_another_scipy_is_left_out(bed):
    head, good, bad = bed.nodes
    study = Study(bed, head.home, 4, shut=[3])
    (head.home / "timeit.py").write_text("raise SystemExit('the wrong timeit')")
    launch = head.start(f"{BIN}/spsweep launch my.yaml --address {HEAD} --workers 200")
    launch.until(lambda: "no CPU at the moment" in launch.out, "the wait for a node")
    assert head.run(f"{DRIVERS} demand {HEAD}").out == "200\n"

    (other := bad.home / "other/scipy-1.2.3.dist-info").mkdir(parents=True)
    (other / "METADATA").write_text("Name: scipy\nVersion: 1.2.3\n")
    join(bad, variables="PYTHONPATH=$HOME/other:$PYTHONPATH")
    launch.until(lambda: "node2" in launch.out, "a word on that node")
    join(good)
    launch.until(lambda: study.visits(3), "the last point")
    study.open()
    (line,) = re.findall(".*node2.*", launch.finish().out)
    assert re.match(f"Node node2 .* has scipy 1.2.3.*pip install scipy=={version('scipy')}`", line)
    assert study.hosts() == {"node1"}
    assert head.run(f"{DRIVERS} demand {HEAD}").out == "0\n"
    head.activate()
    study.check(head)
    (head.home / "timeit.py").unlink()
    for raylet in bad.processes("raylet"):  # or the next launches would rightly call it silent
        raylet.terminate()
    wait_until(lambda: nodes_in(bed) == 2, "Ray's notice that it has left")
    bad.power_off()
    bad.boot()
    join(bad, cores=2)


def test_a_launch_uses_the_callers_ray_and_sends_the_code_along(bed):
    head = bed.nodes[0]
    study = Study(bed, head.home)
    said = head.run(f"{DRIVERS} own_ray node0:6379").out
    assert re.search("refused: .*can't use node1:6379: call ray.shutdown", said)
    assert "still connected: 42" in said
    study.check(head)


def test_a_slow_node_is_overtaken(bed):
    head = bed.nodes[0]
    study = Study(bed, head.home, 12, shut=["node1", "node2"])
    launch = head.start(f"spsweep launch my.yaml --address {HEAD}")
    launch.until(lambda: len(study.hosts()) == 2, "work on both nodes")
    (study.folder / "shut-node1").unlink()
    assert "went silent" not in launch.finish(seconds=120).out
    study.check(head)


READER = """
import os, spsim
PADDING = {padding!r}

@spsim.strategy("gate")
def gate(drop, *, stage=0, data=""):
    for start in range(stage % 2 * 4_000_000, 200_000_000, 8_000_000):
        start -= start % 8
        assert data.read(start, start + 8) == (start // 8).to_bytes(8, "little")
    long = data.read(8, 3_000_008)  # across parts
    assert (len(long), long[-8:]) == (3_000_000, (375_000).to_bytes(8, "little"))
    open({folder!r} + f"/at-{{stage}}-{{os.uname().nodename}}", "a").close()
    return drop.distance_m > 700
"""


def test_a_node_gets_the_parts_of_a_parcel_that_it_reads_once_and_plugins_once(bed):
    head, *workers = bed.nodes
    study = Study(bed, head.home, 12)
    plugin = READER.format(padding="x" * 900_000, folder=str(study.folder))
    (head.home / "gate.py").write_text(plugin)
    np.arange(50_000_000, dtype="<u8").tofile(head.home / "channels.bin")  # 400 MB

    def received():
        counters = (node.run("grep eth0 /proc/net/dev").out.split() for node in workers)
        return np.array([int(words[1]) for words in counters])

    before = received()
    head.run(f"{DRIVERS} parcel {HEAD} channels.bin")
    megabytes, seen = (
        (received() - before) / 2**20,
        json.loads((head.home / "seen.json").read_text()),
    )
    print(megabytes, seen)
    assert study.hosts() == {"node1", "node2"}
    assert all(25 < each < 60 for each in megabytes), "52 parts are read, each of them 180 times"
    assert seen["task"] < 20_000
    assert seen["growth"] < 100e6
    assert not [path for node in workers for path in node.tmp.glob("spsweep-parts-*")]
    study.check(head)


def test_a_large_table_and_a_login_reach_a_detached_launch(bed):
    laptop, head = bed.laptop, bed.nodes[0]
    (head.home / ".bashrc").write_text("")
    words, variables = mlflow_server(bed.folder, 5000, bed.nodes[1].address)
    settings = shlex.join(f"{name}={value}" for name, value in variables.items())
    server = bed.nodes[1].start(f"exec env {settings} {BIN}/python {shlex.join(words)}")
    gains = np.random.default_rng(1).uniform(0.01, 1, (448_000, 3, 3, 4))
    np.save(laptop.home / "gains.npy", gains)  # 123 MiB, which can't be compressed
    sweep = {
        "plugins": ["timeit.py"],
        "system": {"placement": "table", "gains": "gains.npy", "uplink_symbols": 16},
        "grid": {"antennas": [8, 16]},
        "methods": ["tp-ls", {"method": "hybrid", "partition": "first"}],
        "samples": {"drops": 3000, "blocks": 1},
        "dashboard": {"panels": [{"metric": "ber"}]},
    }
    plugin = "import numpy as np, spsim\n@spsim.strategy('first')\ndef first(drop):\n"
    plugin += "    return np.arange(np.prod(drop.shape)).reshape(drop.shape) == 0\n"
    (laptop.home / "timeit.py").write_text(plugin)
    (laptop.home / "my.yaml").write_text(json.dumps(sweep))
    expected = spsim.simulate(laptop.home / "my.yaml")
    server.until(lambda: "startup complete" in server.out, "the server")

    password = PASSWORDS["admin"]
    login = f"MLFLOW_TRACKING_USERNAME=admin MLFLOW_TRACKING_PASSWORD={password}"
    said = laptop.run(f"{login} {DETACH} --tracking-uri http://node1:5000").out
    said += laptop.run("export http_proxy=http://127.0.0.1:9; spsweep logs --follow").out
    said += laptop.run("spsweep fetch --out t.parquet").out
    assert_same(pd.read_parquet(laptop.home / "t.parquet"), expected)
    assert (next(laptop.home.glob("spsweep-store/launches/*/sweep/gains.npy"))).stat().st_size > 1e8

    uri = f"http://admin:{password}@node1:5000"
    quick = "spsweep launch quickstart --set blocks=20 --detach --address node0:8265"
    said += laptop.run(f"{quick} --tracking-uri {uri}").out
    said += laptop.run("spsweep logs --follow; spsweep status").out
    assert said.count("Curves in MLflow: http://node1:5000/#/") == 3
    assert "MLflow at" not in said
    said += laptop.run(f"ray job list --address {DASHBOARD}").out
    stores = laptop.home / "spsweep-store", head.home / "spsweep-store"
    for secret in (password, TOKEN):
        assert_nowhere(secret, said, *stores, *(node.tmp for node in bed.nodes))
    wait_until(lambda: not [*(stores[1] / "received").iterdir()], "a tidy head")


SEND = """
import pathlib, sys
from spsim.cluster.jobs import jobs_at
files = {"deep/large.bin": pathlib.Path("large.bin"), "plug/in/small.txt": b"text"}
with jobs_at(sys.argv[1]) as jobs:
    jobs.launch(sys.argv[2], ["--version"], {}, files)
    print(jobs.wait(sys.argv[2]), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def test_a_large_file_is_streamed_to_the_head_once(bed):
    laptop, head = bed.laptop, bed.nodes[0]
    np.arange(100_000_000, dtype="<u8").tofile(laptop.home / "large.bin")  # 800 MB
    (laptop.home / "send.py").write_text(SEND)
    for job, least, most in (("first", 800e6, 900e6), ("second", 0, 5e6)):
        count = "grep eth0 /proc/net/dev"
        before = int(laptop.run(count).out.split()[9])
        status, kilobytes = laptop.run(f"python -P send.py {DASHBOARD} {job}").out.split()
        assert least < int(laptop.run(count).out.split()[9]) - before < most
        assert (status, int(kilobytes) < 400_000) == ("succeeded", True)
        arrived = head.home / "spsweep-store/received" / job / "deep/large.bin"
        head.run(f"cmp {arrived} {laptop.home}/large.bin")
