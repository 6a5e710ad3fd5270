"""The cost of one block on one core. The product's side is the whole of `spsim.simulate`."""

import numpy as np

import spsim
from benchmarks.timing import ratio, seconds_each

import reference

LS = [{"method": "tp-ls"}, {"method": "sp-ls"}]
FOUR = LS + [{"method": "sp-iterative", "feedback": rule} for rule in ("adaptive", "fixed")]


def product(methods, antennas, count=10_000, placement="ring"):
    def work(count):
        samples = {"blocks": count} if placement == "ring" else {"drops": count, "blocks": 1}
        system = {"placement": placement, "antennas": antennas}
        spsim.simulate({"system": system, "methods": methods, "samples": samples})

    return seconds_each(work, count)


def plain(methods, antennas, count=60):
    """Without its planning, which a long run would not notice."""
    simulation = reference.Simulation({"antennas": antennas}, methods, np.random.default_rng(1))
    return seconds_each(simulation.run, count)


def drawing(count):
    rng = np.random.default_rng()
    for _ in range(count):
        rng.standard_normal(81_000)


def batched(antennas=300, batch=8):
    """tp-ls and sp-ls in complex64 NumPy on full arrays, a batch of blocks at a time."""
    simulation = reference.Simulation({"antennas": antennas}, LS, np.random.default_rng(1))
    rng, levels = np.random.default_rng(1), simulation.qam.levels.astype(np.float32)
    root = np.sqrt(simulation.beta[0] / 2).astype(np.float32)
    receivers = [
        (
            r.frame.tau,
            r.frame.amplitude[0].astype(np.float32),
            r.frame.pilots.astype(np.complex64),
            r.ls_filter[:, :5].astype(np.complex64),
            r.scale[:5, None].astype(np.float32),
        )
        for (r,) in simulation.receivers
    ]

    def gaussians(columns):
        return rng.standard_normal((batch, antennas, 2 * columns), np.float32).view(np.complex64)

    def work(count):
        totals = np.zeros((2, 4))
        for _ in range(count // batch):
            h, noise = gaussians(35) * root, gaussians(100) * np.float32(0.05**0.5)
            x = levels[rng.integers(2, size=(batch, 35, 200), dtype=np.uint8)].view(np.complex64)
            strength = (abs(h[:, :, :5]) ** 2).mean(axis=1)[..., None]
            for total, (tau, amplitude, pilots, filters, scale) in zip(
                totals, receivers, strict=True
            ):
                sent = amplitude * x
                sent[:, :, :tau] = 0
                y = h @ (sent + pilots)
                y += noise
                estimate = y @ filters
                norms = (abs(estimate) ** 2).sum(axis=1)[..., None]
                soft = estimate.conj().swapaxes(1, 2) @ y[:, :, tau:] - norms * pilots[:5, tau:]
                soft *= scale
                g = strength * x[:, :5, tau:]
                errors = (soft.view(np.float32) * g.view(np.float32) < 0).sum()
                powers = (abs(z) ** 2 for z in (g, soft - g, estimate - h[:, :, :5]))
                total += [*(power.sum() for power in powers), errors]
        sinr_db = 10 * np.log10(totals[:, 0] / totals[:, 1])
        assert np.allclose(sinr_db, [3.67, 7.08], atol=0.5), sinr_db

    return seconds_each(work, 400)


def measure():
    ring = product(FOUR, 300)
    for antennas, least in ((300, 60), (1000, 100)):
        what = f"tp-ls, sp-ls and both iterative rules at M = {antennas}: reference / product"
        yield ratio(what, plain(FOUR, antennas), product(FOUR, antennas), least=least)
    what = "that block at M = 300 / NumPy drawing its 81,000 Gaussians"
    yield ratio(what, ring, seconds_each(drawing, 300), most=0.2)
    yield ratio("a block at M = 100,000 / at M = 300", product(FOUR, 100_000), ring, most=1.5)
    what = "tp-ls and sp-ls at M = 300: batched complex64 NumPy / product"
    yield ratio(what, batched(), product(LS, 300, 20_000), least=15)
    what = "uniform drops of one block / the ring, per block"
    yield ratio(what, product(FOUR, 300, placement="uniform"), ring, most=2)
    for method, least in (("tp-evd", 15), ("sp-joint", 30)):
        methods = [{"method": method}]
        what = f"{method} at M = 300: reference / product"
        yield ratio(
            what, plain(methods, 300, 10), product(methods, 300, 1000), repeats=3, least=least
        )
