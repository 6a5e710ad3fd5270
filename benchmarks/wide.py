"""Correlated channels and the downlink, on one core."""

import numpy as np
from same_draws import Drawn

import spsim
from benchmarks.engine import drawing
from benchmarks.probe import probe
from benchmarks.timing import Line, ratio, seconds_each
from spsim.sweep.load import load_sweep

import reference
import reference_wide

BOOK_UNITS = 2900  # the book's code in Octave, over NumPy drawing 81,000 Gaussians


def book(count):
    spsim.simulate("book-example", set={"drops": count, "blocks": 100})


def plain_book(count):
    """One station, with the three combiners on shared estimates, and Theorem 4.1 for the rate."""
    system = load_sweep("book-example").system
    drawn, rng = Drawn(system), np.random.default_rng(1)
    p = reference.parameters(**system, method="tp")
    frame, qam = reference.Frame(p, drawn.gains), reference.Constellation("gaussian")
    for _ in range(count):
        channel = reference_wide.Channel(p, drawn.angles[0])
        receiver = reference_wide.Linear(p, frame, drawn.gains, 0, channel.covariances)
        for _ in range(100):
            y = channel.draw(rng) * receiver.b**0.5 @ frame.transmit(qam.draw(rng, 160, 200))
            y += qam.draw(rng, 100, 200) * 10 ** (-p.snr_db / 20)
            z, h = receiver.estimates(y)
            for name in ("mr", "zf", "mmse"):
                receiver.detect(y, z, h, name)


def downlink():
    system = {"placement": "ring", "antennas": 300, "downlink_snr_db": 10}
    methods, rng = ["tp-ls", "sp-ls"], np.random.default_rng(1)
    plain = [
        reference_wide.Simulation(system | {"method": m}, Drawn(system).gains) for m in methods
    ]

    def full(count):
        blocks = [plain[0].draw(rng) for _ in range(count)]
        for each in plain:
            each.run(blocks)

    def product(count, antennas=300):
        sweep = {"system": system | {"antennas": antennas}, "methods": methods}
        spsim.simulate(sweep | {"samples": {"blocks": count}})

    ours = seconds_each(product, 2000)
    what = "the downlink of tp-ls and sp-ls at M = 300: reference / product"
    yield ratio(what, seconds_each(full, 20), ours, repeats=3, least=30)
    large = seconds_each(lambda count: product(count, 100_000), 2000)
    yield ratio("that block at M = 100,000 / at M = 300", large, ours, repeats=3, most=1.5)


def measure():
    ours, what = seconds_each(book, 4), "the book's example, one station and 100 blocks"
    unit = seconds_each(drawing, 300)
    yield ratio(
        f"{what} / NumPy drawing 81,000 Gaussians", ours, unit, repeats=5, most=BOOK_UNITS / 10
    )
    yield ratio(f"{what}: plain NumPy / product", seconds_each(plain_book, 1), ours, repeats=3)
    yield from downlink()
    sweep = {"system": load_sweep("book-example").system | {"antennas": 400, "combiner": "mmse"}}
    sweep |= {"methods": ["tp", "sp"], "metrics": ["rate_gmi"], "samples": {"drops": 4}}
    peak = probe(sweep)["worker_mb"]
    yield Line(
        "a worker's peak memory on that network at M = 400",
        peak,
        "TP and SP",
        most=1074,
        unit=" MB",
    )
