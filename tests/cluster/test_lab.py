"""`ray up cluster.yaml` on three hosts, and what can befall them. The tests run in order."""

import re
import shutil
import time

import pytest
import scipy.io

from cluster import manual
from cluster.bed import nodes_in, running_bed
from cluster.lab import at_laptop, bring_up, forward, prepare, wait_for_all
from cluster.study import Study
from helpers import wait_until


@pytest.fixture(scope="module")
def bed():
    with running_bed() as bed:
        prepare(bed, bed.nodes[:2])  # the third installs all that it needs, from nothing
        # A colleague's process, which ending Ray's by name would hit.
        shutil.copy(shutil.which("sleep"), bed.folder / "gcs_server")
        bed.bystanders = [
            node.start(f"exec {bed.folder}/gcs_server 9999") for node in bed.nodes[1:]
        ]
        count = "from spsim.cluster.cores import usable_cores; print(usable_cores())"
        bed.cores = bed.laptop.run(f"python -c '{count}'").out
        bring_up(bed)
        yield bed


def test_every_node_joins_and_a_detached_launch_gives_the_local_table(bed):
    wait_until(lambda: f"/{3 * int(bed.cores)}.0 CPU" in at_laptop(bed, manual.NODES).out, "CPUs")
    study = Study(bed, bed.clone, stages=6 * int(bed.cores), shut=["node0", "node1", "node2"])
    assert "Submitted launch" in at_laptop(bed, manual.DETACH).out
    wait_until(lambda: len(study.hosts()) == 3, "work on every node")
    assert ": running" in at_laptop(bed, manual.STATUS).out
    assert ": stopped" in at_laptop(bed, manual.STOP).out
    study.open()
    at_laptop(bed, manual.DETACH)
    assert "my: launch" in at_laptop(bed, manual.LOGS).out
    assert ": succeeded" in at_laptop(bed, manual.STATUS).out
    assert "spsweep ui" in at_laptop(bed, manual.FETCH).out
    assert scipy.io.whosmat(bed.clone / "table.mat")
    study.check(bed.laptop)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("--address node0:6379", "not one of its nodes.*add --detach"),
        ("--address node0:6379 --detach", "not one of its nodes.*http://HOST:8265"),
        ("--address 127.0.0.1:8265", "a web server.*add --detach"),
        ("--address node0:22", "not Ray"),
        ("--address http://node0:6379 --detach", "not its dashboard"),
        ("--address http://node0:8265 --detach", "nothing answers.*ray dashboard"),
        ("--address node1:6379", "nothing answers"),
        ("--address auto", "no Ray runs on this machine"),
        ("--address ray://node0:10001", "add --detach"),
    ],
)
def test_a_wrong_address_gets_its_remedy(bed, words, remedy):
    refused = at_laptop(bed, f"spsweep launch quickstart {words}", status=None, seconds=45)
    print(f"{refused.seconds:.1f} s")
    assert refused.popen.returncode in (1, 2)
    assert re.fullmatch(f"error: .*{remedy}.*\n", refused.out)


def test_a_cut_cable_costs_one_line_and_the_node_is_brought_back(bed):
    head, cut = bed.nodes[0], bed.nodes[2]
    study = Study(bed, head.home, stages=6 * int(bed.cores), shut=["node0", "node1", "node2"])
    launch = head.start(manual.ATTACH)
    launch.until(lambda: len(study.hosts()) == 3, "work on every node")
    cut.unplug()
    since = time.monotonic()
    try:
        # Otherwise repeats of the overdue shards could end the launch before the cut is noticed.
        launch.until(lambda: "went silent" in launch.out, "the cut to be noticed")
        study.open()
        launch.finish(seconds=180)
        print(f"ended {time.monotonic() - since:.0f} s after the cut\n{launch.out[:1500]}")
        wait_until(lambda: nodes_in(bed) == 2, "Ray's own verdict", 180)
    finally:
        cut.plug_in()
    assert re.findall(r".*(?:node\d|192\.0\.2|ray::|raylet).*", launch.out) == [
        "Node node2 (192.0.2.12) went silent; its shards go to the other nodes."
    ]
    study.check(head)

    kept = [node.processes("raylet") for node in bed.nodes[:2]]
    assert "is kept" in at_laptop(bed, manual.UP).out
    wait_for_all(bed)
    assert [node.processes("raylet") for node in bed.nodes[:2]] == kept


def test_after_the_head_dies_the_same_command_goes_on(bed):
    head, worker = bed.nodes[:2]
    study = Study(bed, bed.clone, 3, shut=[2])
    Study(bed, worker.home, 1, shut=[0])
    at_laptop(bed, manual.DETACH)
    launches = head.home / "spsweep-store/launches"
    job = max(bed.clone.glob("spsweep-store/jobs/*.json")).stem
    wait_until(lambda: len([*launches.glob(f"{job}/points/*.npz")]) == 2, "two points")
    attached = worker.start(manual.ATTACH)  # only now, or its held shards could take every core
    attached.until(lambda: "0 of 1 points" in attached.out, "the other launch under way")
    head.power_off()
    visits = study.visits(0), study.visits(1)
    print(attached.finish(1, seconds=180).out, attached.seconds)
    assert "has stopped answering. What was computed is saved" in attached.out

    head.boot()
    study.open()
    at_laptop(bed, manual.UP)
    bed.laptop.run("while ss -Hltn | grep -q :8265; do sleep 1; done")  # the old tunnel breaks
    forward(bed)
    assert "detach the same sweep again" in at_laptop(bed, manual.STATUS, status=1).out
    at_laptop(bed, f"{manual.DETACH}; {manual.LOGS}; {manual.FETCH}")
    assert (study.visits(0), study.visits(1)) == visits, "nothing was computed twice"
    study.check(bed.laptop)
    wait_for_all(bed)


def test_the_cluster_ends_and_nobody_elses_process_ever_did(bed):
    at_laptop(bed, manual.DOWN)
    assert not bed.nodes[0].processes("gcs_server")
    wait_until(lambda: not any(node.processes("raylet") for node in bed.nodes), "their end", 180)
    assert [each.popen.poll() for each in bed.bystanders] == [None, None]
