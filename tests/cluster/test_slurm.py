"""slurm.sh on a real Slurm, whose nodes share a home."""

import re
import shutil

import pytest

from cluster import manual
from cluster.bed import running_bed
from cluster.study import Study
from helpers import ROOT, wait_until

CONFIG = """
ClusterName=bed
SlurmctldHost=laptop
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
StateSaveLocation=/tmp/state
SlurmdSpoolDir=/tmp/spool
SlurmctldPidFile=/tmp/slurmctld.pid
SlurmdPidFile=/tmp/slurmd.pid
NodeName=node0 CPUs=1
NodeName=node1 CPUs=2
NodeName=node2 CPUs=1
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def bed():
    with running_bed(shared_home=True) as bed:
        folder, laptop = bed.folder, bed.laptop
        laptop.lend_libraries(package=True)
        laptop.activate()
        (folder / "slurm.conf").write_text(CONFIG.format(folder=folder))
        bed.variables["SLURM_CONF"] = str(folder / "slurm.conf")
        files = " ".join(f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed"))
        laptop.run(f"mungekey --create --keyfile={folder}/munge.key")
        munge = laptop.start(f"munged --foreground --force --socket={folder}/munge.socket {files}")
        munge.until((folder / "munge.socket").exists, "munge")
        control = laptop.start("mkdir /tmp/state; slurmctld -D")
        for node in bed.nodes:
            node.start("mkdir /tmp/spool; slurmd -D")
        idle = "sinfo --noheader --states=idle --responding --format=%D:%t"
        control.until(lambda: laptop.run(idle, status=None).out == "3:idle\n", "idle nodes", 120)
        yield bed


def test_the_script_uses_every_node_and_goes_on_after_it_is_cut_short(bed):
    laptop, home = bed.laptop, bed.laptop.home
    shutil.copy(ROOT / "slurm.sh", home)
    study = Study(bed, home, stages=12, shut=["node0", "node1", "node2"])

    def submit():
        return re.search(r"job (\d+)", laptop.run(manual.SBATCH).out)[1]

    def said(job):
        return "".join(path.read_text() for path in sorted(home.glob(f"slurm-{job}*")))

    def ended():
        return not laptop.run("sleep 0.5; squeue --noheader").out

    job = submit()
    wait_until(lambda: len(study.hosts()) == 3 or ended(), "work on every node", 240)
    assert len(study.hosts()) == 3, said(job)
    raylets = [node.processes("raylet") for node in bed.nodes]
    cores = [re.search(r"[=,]CPU,(\d+)", " ".join(raylet.cmdline()))[1] for (raylet,) in raylets]
    assert cores == ["1", "2", "1"], "one Ray on each node, of the size that Slurm gave"
    study.shut(11)
    for node in bed.nodes:
        (study.folder / f"shut-{node.name}").unlink()
    wait_until(lambda: [*home.glob("spsweep-store/launches/*/points/0.npz")], "a point")
    laptop.run(f"scancel {job}")
    wait_until(ended, "the first job's end")

    visits = study.visits(0)
    study.open()
    job = submit()
    wait_until(ended, "the second job's end", 240)
    assert "JobState=COMPLETED" in laptop.run(f"scontrol show job {job}").out, said(job)
    print(said(int(job) - 1), said(job)[:600])
    assert study.visits(0) == visits
    assert (home / "table.mat").exists()
    study.check(laptop)
    assert not any(node.processes("raylet") for node in bed.nodes)
    assert not (home / "ray_bootstrap_config.yaml").exists()
