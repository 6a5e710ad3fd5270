"""A program on the public names that release 0.2.0 added. It leaves its results in `found`.

It is given `store`, the folder of the released store, and `folder`, in which it may write.
"""

import numpy as np

import spsim
from spsim import theory

PLUGINS = """
import numpy as np
import spsim


@spsim.fading("tilted")
def tilted(link, *, array=0.5):
    assert 0 <= link.station < 3 and 0 <= link.cell < 3 and 0 <= link.user < 2
    assert link.distance_m > 0 and link.antenna_spacing == 0.5
    a = link.steering(link.angle_deg + link.rng.normal())
    return np.outer(a, a.conj()) + array * np.eye(link.antennas)


@spsim.receiver("weighted", frame="hybrid", matched_filter=False, decides=True)
def weighted(block, *, pilot_symbols=1.0, powers=1.0):
    pilots, own = block.pilots[block.own], block.own
    z = block.received @ pilots.conj().T / np.sum(abs(pilots) ** 2, axis=1)
    h = np.einsum("kij,jk->ik", block.covariances[own], z) / block.gains[own]
    clean = h.conj().T @ block.received - np.sum(h.conj() * z, axis=0)[:, None] * pilots
    scale = np.sum(h.conj() * z, axis=0).real * block.data_amplitude[own]
    symbols = clean[:, block.pilot_symbols :] / scale[:, None]
    assert block.decide(symbols).shape == symbols.shape and block.rng.random() < 1
    return symbols, z, powers * block.noise_power * block.antennas / scale + pilot_symbols


@spsim.strategy("aligned")
def aligned(drop, *, pilot_boost_db=3.0):
    assert drop.angle_deg.shape == drop.gains.shape and drop.max_sp_users > 0
    nobody = np.zeros(drop.shape, bool)
    overlap = drop.overlaps[0].sum(axis=0).reshape(drop.shape)
    score = overlap * drop.cost(nobody) / drop.predicted_sinr(nobody)
    return drop.best(score, drop.distance_m > 200 * pilot_boost_db)


@spsim.metric("pilot", title="Spread", better="lower")
def spread(users, point, *, scale=1.0):
    return scale * (users.rate_uatf.max() - users.rate_uatf.min()) / point.users
"""
plugins = folder / "own.py"  # noqa: F821
plugins.write_text(PLUGINS)
sweep = {
    "plugins": [str(plugins)],
    "system": {"cells": 3, "users": 2, "antennas": 16, "uplink_symbols": 20, "fading": "tilted"},
    "grid": {"array": [0.1, 1.0]},
    "methods": [{"method": "weighted", "partition": "aligned", "powers": 2, "pilot_boost_db": 2.5}],
    "metrics": ["pilot", "sinr_uatf_p50_db"],
    "samples": {"drops": 4, "blocks": 20},
}
table = spsim.simulate(sweep)
users = spsim.simulate(sweep, set={"pilot_symbols": 2}, per_user=True)

run = spsim.load("tuned", store=store)  # noqa: F821
figures = [run.plot("rate_gmi"), run.plot(kind="users"), spsim.plot(table, "pilot")]
gains = np.vstack([np.ones(2), np.full((2, 2), 0.3)])
found = {
    "spread": table[table.metric == "pilot"].value,
    "sinr_uatf_db": users.sinr_uatf_db,
    "places": users[["drop", "cell", "user", "sp", "x_m", "y_m", "gain_db"]].astype(float),
    "stored": run.table.value.where(np.isfinite(run.table.value), 0),
    "stored_users": run.per_user.rate_gmi,
    "candidates": run.candidates[run.candidates.metric == "rate_gmi"].value,
    "compared": run.compare(baseline="tp", metric="rate_gmi").difference,
    "crossing": run.crossing("sinr_uatf_db", 6.0).select_dtypes(float).fillna(0),
    "predicted_sinr": theory.predicted_sinr(
        gains, [0, 1], False, antennas=8, pilot_symbols=2, data_symbols=9, overlaps=np.eye(6) + 1
    ),
}
