"""A lab's cluster in the test bed, which is brought up as the manual says."""

import shutil
import sys
import time

from cluster import manual
from cluster.bed import nodes_in
from helpers import ROOT, wait_until


def wait_for_all(bed, seconds=240):
    def whole():
        time.sleep(2)
        return all(node.processes("raylet") for node in bed.nodes) and nodes_in(bed) == 3

    wait_until(whole, "three nodes", seconds)


def forward(bed):
    tunnel = bed.laptop.start(f"cd clone; exec {manual.FORWARD}")
    tunnel.until(lambda: ":8265" in bed.laptop.run("ss -Hltn").out, "the tunnel")


def at_laptop(bed, line, **options):
    return bed.laptop.run(f"cd clone; {line}", **options)


def prepare(bed, nodes, prefix=sys.prefix):
    """Give the laptop a clone. It and these nodes get the libraries of the environment `prefix`."""
    bed.laptop.lend_libraries(package=True, prefix=prefix)
    bed.laptop.activate()
    for node in nodes:
        node.lend_libraries(package=False, prefix=prefix)
    bed.clone = bed.laptop.home / "clone"
    ignored = shutil.ignore_patterns(".*", "spsweep-store", "__pycache__", "tests", "dist")
    shutil.copytree(ROOT, bed.clone, ignore=ignored)


def bring_up(bed):
    at_laptop(bed, f"{manual.TOKEN}; {manual.BUILD}; {manual.UP}")
    wait_for_all(bed, 600)
    forward(bed)
