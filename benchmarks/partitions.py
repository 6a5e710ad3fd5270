"""The time to partition a uniform drop in the setting of Fig. 6."""

import itertools

import spsim
from benchmarks.timing import Line, ratio, seconds_each
from spsim.engine.plugins.catalogue import Catalogue
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.partition import STRATEGIES
from spsim.model.allocation.partition.problem import PartitionProblem
from spsim.model.allocation.pilots import by_index
from spsim.model.network.drops import draw_drops
from spsim.sweep.load import load_sweep


def partitioning(settings, count):
    strategy, first = STRATEGIES[settings.partition], itertools.count(step=count)
    parameters = settings.values(Catalogue().rule_reads(("partition", settings.partition)))

    def work(count):
        start = next(first)  # new drops each time, since `optimal` remembers its last problems
        drops = draw_drops(settings, 1, range(start, start + count), 7)
        given = {"frame": Frame.of("hybrid", settings), "tp_pilots": by_index("hybrid", settings)}
        for d in range(count):
            problem = PartitionProblem(settings, drops, d, 1, (7, settings.users), **given)
            strategy.choose(problem, **parameters)

    return seconds_each(work, count)


def measure():
    methods = {s.partition: s for s in load_sweep("partitions").points[0].methods}
    only_tp = {"methods": ["tp-ls"], "baseline": None, "dashboard": None}
    ten_blocks = seconds_each(
        lambda n: spsim.simulate("partitions", set=only_tp | {"drops": n}), 200
    )
    what = "max-rate / simulating the drop's ten blocks"
    yield ratio(what, partitioning(methods["max-rate"], 200), ten_blocks, most=1)
    for name, settings in methods.items():
        count = 20 if name == "optimal" else 200
        timed = partitioning(settings, count)
        middle = sorted(timed() for _ in range(3))[1]
        yield Line(f"partition `{name}`", middle * 1e3, f"mean of {count} drops", unit=" ms")
