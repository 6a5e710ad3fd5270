"""Cell-free networks, on one core."""

import spsim
from benchmarks.engine import drawing
from benchmarks.probe import probe
from benchmarks.timing import Line, ratio, seconds_each

BOOK = {"layout": "cell-free", "coherence_symbols": 200, "modulation": "gaussian"}
BOOK |= {"pilot_assignment": "greedy", "serving": "per-pilot", "combiner": "p-mmse"}


def drops(blocks, **changes):
    """A function that times one drop of TP on the book's network, with these changes."""

    def run(count):
        sweep = {"system": BOOK | changes, "methods": ["tp"], "metrics": ["rate_gmi"]}
        spsim.simulate(sweep | {"samples": {"drops": count, "blocks": blocks}})

    return seconds_each(run, 2)


def measure():
    what = "the cell-free book's example, one drop of 100 blocks / NumPy drawing 81,000 Gaussians"
    yield ratio(what, drops(100), seconds_each(drawing, 300), repeats=5, most=420)
    for processing in "central", "local":
        many, few = (drops(20, stations=n, serving=10, processing=processing) for n in (200, 50))
        what = f"a {processing} drop with 200 stations / with 50, in clusters of 10"
        yield ratio(what, many, few, repeats=1, most=4)
    large = BOOK | {"stations": 400, "antennas": 1, "users": 100}
    avoiding = {"method": "sp", "sp_data": "avoid-own", "serving": 16}
    methods = ["tp", avoiding, {"method": "tp", "processing": "local", "label": "local"}]
    sweep = {"system": large, "methods": methods, "samples": {"drops": 2, "blocks": 20}}
    yield Line(
        "a worker's peak memory with 400 stations of one antenna and 100 users",
        probe(sweep)["worker_mb"],
        "central TP and SP, and local TP",
        most=1074,
        unit=" MB",
    )
