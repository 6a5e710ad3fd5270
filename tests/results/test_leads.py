"""A lead is worded so that it means something, and a value of 0 comes with its bound."""

import pytest
from scipy import stats

from spsim.engine.stats.paired import Difference
from spsim.engine.stats.summary import Estimate
from spsim.results.report import text
from spsim.results.report.digest import _lead, digest
from spsim.results.report.ranking import Ranking

from helpers import SMALL


def ranking(metric, best, second, half=0.0):
    gap, rival = best - second, Estimate(second, second - half, second + half)
    lead = Difference(gap, gap, gap, 1, 0, True)
    return Ranking(metric, "A", Estimate(best, best, best), "B", lead, rival)


@pytest.mark.parametrize(
    ("case", "margin"),
    [
        (("rate", 1.5, 1, 0.1), "+50%"),
        (("rate", 1.0004, 1), "+0.04%"),
        (("rate_gmi_p05", 0.02, 1e-4, 7e-4), "+0.02"),  # the second's interval holds 0
        (("rate", 0.2, 0.1, 0.09), "+0.1"),
        (("rate", 2, 0.01), "+2"),
        (("rate", 2, 0), "+2"),
        (("my_score", 1, -1), "+2"),
        (("sinr_db", 3, 1), "+2.0 dB"),
        (("sinr_db", 3.02, 3), "+0.02 dB"),
        (("ber", 0.4268, 0.4392), "÷1.03"),
        (("ber", 0.4, 0.4004), "÷1.001"),
        (("ber", 1e-4, 0.044), "÷440"),
        (("ber", 0, 0.1), "no errors"),
    ],
)
def test_a_lead_is_a_percentage_only_of_a_value_that_is_known(case, margin):
    assert ranking(*case).margin == margin


def test_a_range_of_leads_has_one_unit_and_is_never_one_times_lower():
    rates = [ranking("rate", 0.02, 1e-4, 7e-4), ranking("rate", 1.5, 1)]
    assert _lead(rates, "B", "Rate (bit/s/Hz)") == "+0.02 to +0.5 bit/s/Hz against B"
    errors = [ranking("ber", 0.4268, 0.4392), ranking("ber", 0, 0.01)]
    assert _lead(errors, "B", "") == (
        "1.03 times lower than B where it has errors, and no errors at 1 of these points"
    )


def test_an_own_metric_of_zero_has_an_upper_bound(stored, tmp_path):
    (plugin := tmp_path / "outage.py").write_text(
        "import spsim\n"
        "@spsim.metric('outage', better='lower')\n"
        "def outage(users, *, threshold=0.0):\n"
        "    return (users.rate < threshold).mean()\n"
    )
    sweep = {"plugins": [str(plugin)], "metrics": ["outage"], "system": SMALL, "methods": ["tp-ls"]}
    results = stored(sweep | {"grid": {"threshold": [0, 1]}, "samples": {"drops": 20}})
    never, sometimes = results.rows("outage", {}).itertuples()
    bound = stats.binomtest(0, 20, alternative="less").proportion_ci().high
    assert never.value == 0
    assert f"upper bound is {bound:.0%}" in never.note
    assert sometimes.low < sometimes.value < sometimes.high and sometimes.value > 0
    assert not sometimes.note
    assert text.overview(results, ["outage"])[1][2] == "0 *"
    assert never.note in digest(results).notes[0]


@pytest.mark.parametrize("columns", ["80", "50"])
def test_every_part_of_a_table_of_crossings_names_both_curves(
    stored, spsweep, monkeypatch, columns
):
    methods = ["tp-ls", {"method": "tp", "combiner": "zf", "pilot_reuse": 3}, "sp-iterative"]
    grid = {"snr_db": [-20, -5, 10], "antennas": [32, 128]}
    stored({"system": {"users": 2}, "grid": grid, "methods": methods, "samples": {"drops": 4}})
    monkeypatch.setenv("COLUMNS", columns)
    lines = spsweep("compare", "--at", "ber").splitlines()
    headers = [lines[i - 1].split() for i, line in enumerate(lines) if line.startswith("─")]
    assert all({"method", "baseline"} <= set(header) for header in headers)
    assert {"snr_db", "note"} <= {name for header in headers for name in header}
    assert len(headers) == 1 or columns == "50"
    assert max(map(len, lines)) <= int(columns)
