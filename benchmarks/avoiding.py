"""SP whose data avoids pilots against plain SP, in i.i.d. fading on one core."""

import warnings

import spsim
from benchmarks.timing import ratio, seconds_each


def blocks(metrics, **system):
    sweep = {"system": {"placement": "ring"} | system, "methods": ["sp"], "metrics": metrics}

    def work(count):
        with warnings.catch_warnings(action="ignore"):
            spsim.simulate(sweep | {"samples": {"blocks": count}})

    return seconds_each(work, 600)


def measure():
    for metrics in ([], ["rate_gmi"]):
        for combiner in ("mr", "zf", "mmse"):
            sides = (blocks(metrics, combiner=combiner, sp_data=d) for d in ("avoid-own", "plain"))
            what = f"`avoid-own` / `plain`, {combiner}" + (", with `rate_gmi`" if metrics else "")
            yield ratio(what, *sides, repeats=3, most=3)
    given = {"combiner": "mmse", "sp_data": "avoid-own"}
    sides = (blocks(["rate_gmi"], antennas=count, **given) for count in (100_000, 300))
    yield ratio("`avoid-own` with mmse, M = 100,000 / M = 300", *sides, repeats=3, most=2)
