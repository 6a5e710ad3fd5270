"""The cell-free receivers against the plain reference, on the very same draws."""

import numpy as np
import pytest
from reference_cell_free import Network

from spsim.engine.scenarios import cell_free
from spsim.model.channel.base import Blocks, StationLinks
from spsim.model.link.data import draw_data
from spsim.model.link.transmission import Transmission
from spsim.sweep.load import load_sweep

from helpers import EXAMPLES, GMI, simulate

SYSTEM = {"layout": "cell-free", "gains": EXAMPLES / "cell-free-gains.csv", "antennas": 2}
SYSTEM |= {"uplink_symbols": 11, "snr_db": 3, "pilot_symbols": 3, "modulation": "gaussian"}
SCATTERING = {"fading": "scattering", "estimator": "mmse", "antennas": 3}
HYBRID = {"method": "hybrid", "sp_users": 3, "pilot_symbols": 2, "pilot_assignment": "greedy"}
AVOIDING = {"method": "sp", "sp_data": "avoid-own", "sp_pilot_count": 4}
LOCAL = {"processing": "local"}

CASES = {
    "mr": {"serving": "per-pilot", "pilot_assignment": "greedy"},
    "mmse, boosted": {"combiner": "mmse", "pilot_boost_db": 4, "power_control": 0.5},
    "p-mmse": {"combiner": "p-mmse", "serving": 3},
    "fewer antennas than users": {"combiner": "mmse", "serving": 2, "antennas": 1},
    "p-mmse in scattering": SCATTERING | {"combiner": "p-mmse", "serving": 2},
    "one station in scattering": SCATTERING | {"combiner": "mmse", "serving": 1},
    "ls in scattering": SCATTERING | {"combiner": "mmse", "estimator": "ls"},
    "line of sight": SCATTERING | {"combiner": "mmse", "rician_k_db": 3, "serving": 4},
    "sp on shared pilots": {"method": "sp", "combiner": "mmse", "sp_pilot_count": 4, "serving": 3},
    "sp, perfect": {"method": "sp", "combiner": "p-mmse", "estimator": "perfect", "serving": 2},
    "hybrid": HYBRID | {"combiner": "p-mmse", "serving": "per-pilot", "sp_power": 2},
    "hybrid on shared pilots": HYBRID | SCATTERING | {"sp_pilot_count": 2},
    "avoiding, mr": AVOIDING | {"serving": 3},
    "avoiding, mmse": AVOIDING | {"combiner": "mmse"},
    "avoiding, few antennas": AVOIDING | {"combiner": "mmse", "serving": 1},
    "avoiding, p-mmse": AVOIDING | SCATTERING | {"combiner": "p-mmse", "serving": 2},
    "avoiding, perfect": AVOIDING | {"combiner": "mmse", "estimator": "perfect"},
    "avoiding hybrid": HYBRID | SCATTERING | {"sp_data": "avoid-own", "combiner": "mmse"},
    "high SNR": {"combiner": "mmse", "snr_db": 90, "pilot_symbols": 6},
    "local, mr, equal": LOCAL | {"weights": "equal", "serving": 3},
    "local, mmse, equal": LOCAL | {"method": "sp", "weights": "equal", "combiner": "mmse"},
    "local, p-mmse": LOCAL | SCATTERING | {"combiner": "p-mmse", "serving": "per-pilot"},
    "local, sp": LOCAL | {"method": "sp", "serving": 4},
    "local hybrid": LOCAL | HYBRID | {"combiner": "mmse", "serving": 2},
}


class Drawn:
    """The product's receiver for a table's one drop, and its draws as the reference takes them."""

    def __init__(self, changes):
        given = SYSTEM | {"method": "tp"} | changes
        self.system = {key: value for key, value in given.items() if key != "method"}
        sweep = load_sweep({"system": self.system, "methods": [given["method"]]} | GMI)
        (point,), catalogue, steps = sweep.points, sweep.catalogue, cell_free.CELL_FREE
        self.settings = s = point.methods[0]
        drops = steps.draw_drops(s, 1, range(1), 1, point.table)
        self.prior = steps.fading(s, catalogue.fading(s)).prior(StationLinks(s, 1, 0, drops))
        allocation = steps.allocate(s, catalogue, 1, drops, None, None)[0]
        self.station = steps.station(allocation, self.prior)
        self.receiver = steps.prepare(catalogue.receivers[s.method], self.station, s, None)
        self.reference = Network(given, drops.path_gains[0], drops.given_angles[0])

    def _truth(self, numbers, dtype):
        s, drop = self.settings, np.zeros(len(numbers), int)
        blocks = Blocks(1, drop, np.array(numbers))
        data = draw_data(s, blocks, dtype) * self.station.allocation.data_mask(drop)
        fading = self.prior.draw(blocks, s.uplink_symbols).only(slice(None), dtype)
        return Transmission(self.station, blocks, drop, data, fading)

    def detect(self, numbers, dtype):
        truth, slots = self._truth(numbers, dtype), np.array([self.station.slots])
        return self.receiver.detect(cell_free.CELL_FREE.observe(truth, slots, True, False))

    def blocks(self, numbers):
        truth, s = self._truth(numbers, np.complex128), self.settings
        turned = map(self.prior.covariances.to_antennas, truth.fading[:2])
        g, w = (a.reshape(len(a), s.stations, s.antennas, -1) for a in turned)
        g = g * np.sqrt(self.prior.gains / self.prior.link_gains)[:, None]
        return list(zip(truth.data, g, w, strict=True))


@pytest.mark.parametrize("changes", CASES.values(), ids=CASES)
def test_symbols_and_errors_equal_the_references(changes, monkeypatch):
    monkeypatch.setattr(cell_free, "TRAINING_BLOCKS", training := cell_free.TRAINING_BLOCKS[:12])
    drawn = Drawn(changes)
    reference, allocation = drawn.reference, drawn.station.allocation
    assert allocation.pilot[0].tolist() == reference.pilot
    assert [np.flatnonzero(each).tolist() for each in allocation.serves.T] == reference.cluster
    blocks = drawn.blocks(range(2))
    if changes.get("processing") == "local":
        reference.train(drawn.blocks(training))
        symbols, error = [reference.local(block) for block in blocks], None
    else:
        symbols, error = map(np.array, zip(*map(reference.central, blocks), strict=True))
    # The draws, and so each link's level, are in single precision.
    for dtype in np.complex128, *([] if drawn.receiver.precise[0] else [np.complex64]):
        found = drawn.detect(range(2), dtype)
        np.testing.assert_allclose(found.symbols, symbols, atol=1e-4, rtol=1e-4)
        if error is None:
            assert found.error is None
            continue
        ours = np.broadcast_to(found.error.reshape(2, 6, -1), error.shape)
        np.testing.assert_allclose(ours[~np.isnan(error)], error[~np.isnan(error)], rtol=1e-4)


@pytest.mark.parametrize("name", ["hybrid", "p-mmse in scattering", "avoiding, mr"])
def test_the_per_user_table_equals_the_references(name):
    drawn, method = Drawn(CASES[name]), CASES[name].get("method", "tp")
    reference, blocks = drawn.reference, drawn.blocks(range(20))
    users = simulate(drawn.system, [method], blocks=20, per_user=True)
    found = np.hstack([reference.central(block)[0] for block in blocks])
    sent = np.hstack([block[0][:, reference.tau :] for block in blocks])
    signal = abs((found * sent.conj()).sum(axis=1)) ** 2 / (abs(sent) ** 2).sum(axis=1)
    sinr = signal / ((abs(found) ** 2).sum(axis=1) - signal)
    prelog = np.count_nonzero(reference.D, axis=1) / 22
    np.testing.assert_allclose(users.rate_uatf, prelog * np.log2(1 + sinr), rtol=1e-4)
    nmse = np.mean([reference.nmse(block) for block in blocks], axis=0)
    np.testing.assert_allclose(users.nmse_db, 10 * np.log10(nmse), atol=1e-3)
    assert users.pilot.tolist() == reference.pilot
    assert users.sp.tolist() == reference.sp.tolist()
    assert users.cell.tolist() == drawn.prior.link_gains.argmax(axis=0).tolist()
    assert users.user.tolist() == list(range(6))
    assert users.serving_stations.tolist() == list(map(len, reference.cluster))


@pytest.mark.parametrize("name", ["p-mmse", "avoiding, p-mmse", "avoiding, mmse", "local, p-mmse"])
def test_a_block_does_not_depend_on_its_batch(name):
    drawn = Drawn(CASES[name])
    together, alone = (drawn.detect(numbers, np.complex64) for numbers in (range(19), [17]))
    np.testing.assert_array_equal(together.symbols[17], alone.symbols[0])
    if alone.error is not None:
        np.testing.assert_array_equal(together.error[17], alone.error[0])
