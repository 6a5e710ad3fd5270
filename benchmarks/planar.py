"""The cost of a planar array, against as many antennas in a line."""

import spsim
from benchmarks.timing import ratio, seconds_each

MMSE = {"method": "tp", "estimator": "mmse", "combiner": "mmse"}


def drops(system, method, blocks, count):
    sweep = {"system": {"fading": "scattering"} | system, "methods": [method]}
    return seconds_each(
        lambda n: spsim.simulate(sweep | {"samples": {"drops": n, "blocks": blocks}}), count
    )


def measure():
    cases = {
        "tp-ls, 1 block a drop": ("tp-ls", 1, 60),  # nearly all of it is the covariances
        "MMSE, 20 blocks a drop": (MMSE, 20, 20),
    }
    for name, case in cases.items():
        plane, line = (drops(system, *case) for system in ({"array": "8x8"}, {"antennas": 64}))
        yield ratio(f"`8x8` / 64 antennas in a line: {name}", plane, line, most=2)
