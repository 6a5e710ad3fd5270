"""Prints a Markdown table: each line is a ratio within this run, and the median of several."""

import platform
import sys

import threadpoolctl

from benchmarks import (
    avoiding,
    candidates,
    cell_free,
    contest,
    decoder,
    driver,
    engine,
    launches,
    ofdm,
    partitions,
    planar,
    thousand,
    wide,
    winners,
)

MODULES = engine, wide, avoiding, ofdm, cell_free, planar, decoder, partitions, driver, launches
MODULES += candidates, contest, winners, thousand
GROUPS = {module.__name__.rpartition(".")[2]: module for module in MODULES}


def main():
    names = sys.argv[1:] or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        sys.exit(f"unknown group {unknown.pop()}: choose from {', '.join(GROUPS)}")
    kernels = {pool.get("architecture") for pool in threadpoolctl.threadpool_info()}
    print(f"{platform.machine()}, Python {platform.python_version()}, BLAS kernels {kernels}\n")
    print("| what | target | measured | from |\n|---|---|---|---|")
    for name in names:
        for line in GROUPS[name].measure():
            print(line, flush=True)


main()
