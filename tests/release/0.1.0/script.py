"""A program on every public name of release 0.1.0. It leaves its results in `found`."""

import numpy as np

import spsim
from spsim import theory

sweep = {
    "system": {"placement": "ring"},
    "grid": {"antennas": np.array([50, 300])},
    "methods": ["tp-ls", {"method": "sp-iterative", "label": "SP"}],
}
table = spsim.simulate(sweep, set={"blocks": 100})
figure = spsim.plot(table, "ber", x_scale="linear", methods=["SP"], title="BER")

gains = np.vstack([np.ones(5), np.full((6, 5), 0.2)])
sp = np.arange(35).reshape(7, 5) % 3 == 0
link = {"symbols": 100, "data_fraction": 0.4}
frame = {"data_symbols": 95, "data_fraction": 0.4}
found = {
    "sinr_db": table[table.metric == "sinr_db"].value,
    "drawn": figure.axes[0].lines[0].get_xdata(),
    "added_users_rate": theory.added_users_rate([1, 2], coherence_symbols=200, **frame),
    "decision_error": theory.decision_error(0.1, 16),
    "hybrid_sinr_limit": theory.hybrid_sinr_limit(gains, sp, cell=1, pilot_reuse=1, **frame),
    "iterative_sinr": theory.iterative_sinr(
        gains, antennas=300, noise_power=0.1, qam_order=16, iterations=3, feedback="fixed", **link
    ),
    "kappa": theory.kappa(gains, data_fraction=0.4, cell=1, pilot_reuse=3),
    "kappa_symmetric": theory.kappa_symmetric(cells=7, users=5, cross_gain=0.2),
    "optimal_data_fraction": theory.optimal_data_fraction(
        antennas=300, all_users=35, symbols=100, exact=True
    ),
    "predicted_sinr": theory.predicted_sinr(
        gains, np.arange(5), sp, antennas=300, pilot_symbols=5, noise_power=0.1, cell=0, **frame
    ),
    "rate": theory.rate([3.0], data_symbols=95, coherence_symbols=200),
    "sinr_lower_bound": theory.sinr_lower_bound(antennas=300, all_users=35, **link),
    "sp_sinr": theory.sp_sinr(gains, antennas=300, cell=0, **link),
    "sp_sinr_limit": theory.sp_sinr_limit(gains, cell=0, **link),
    "tp_sinr_limit": theory.tp_sinr_limit(gains, cell=0, pilot_reuse=1),
}
errors = issubclass(spsim.SweepError, ValueError), issubclass(spsim.LaunchError, RuntimeError)
