"""Any percentile from p01 to p99 is there when it is named, and only then."""

import numpy as np
import pytest

import spsim
from spsim import SweepError
from spsim.results.report.digest import digest
from spsim.sweep.load import load_sweep

from helpers import SMALL, row, simulate

ALL_CELLS = SMALL | {"measured_cells": 3}
LEVELS = {"rate_gmi_p01": 0.01, "rate_gmi_p10": 0.1, "rate_gmi_p73": 0.73, "sinr_p99_db": 0.99}


@pytest.mark.parametrize("drops", [1, 200])
def test_a_named_percentile_is_that_of_the_per_user_table(drops):
    options = {"more": {"metrics": list(LEVELS)}, "drops": drops, "blocks": 20}
    table, users = (simulate(ALL_CELLS, ["tp"], per_user=each, **options) for each in (False, True))
    for name, level in LEVELS.items():
        values, found = users["sinr_db" if "sinr" in name else "rate_gmi"], row(table, name)
        low, high = (
            values.quantile(level + step / len(values)) for step in (-(drops > 1), drops > 1)
        )
        slack = 0.05 if "sinr" in name else 0.002 * abs(found.value)  # a bin of the histogram
        assert low - slack <= found.value <= high + slack
        assert found.low <= found.value <= found.high


def test_naming_one_adds_its_row_and_changes_no_other():
    options = {"drops": 5, "blocks": 2}
    plain = simulate(SMALL, ["tp"], **options)
    assert set(plain.metric.str.extract(r"_p(\d\d)")[0].dropna()) == {"05", "50", "95"}
    until = {"until": {"metric": "rate_p25", "relative": 0.5}}
    panel = {"dashboard": {"panels": [{"metric": "Rate P25"}]}}
    for more, samples in (({"metrics": "rate_p25"}, {}), (panel, {}), ({}, until)):
        table = simulate(SMALL, ["tp"], more=more, **options, **samples)
        assert table[table.metric != "rate_p25"].reset_index(drop=True).equals(plain)
        assert len(table) == len(plain) + 1


@pytest.mark.parametrize(("drops", "levels"), [(100, (1, 10, 25, 75, 90, 99)), (10, (1, 99))])
def test_few_blocks_are_noted_on_low_and_high_percentiles(drops, levels):
    """In one cell under channel inversion all users are alike, so their whole spread is noise."""
    system, names = SMALL | {"cells": 1, "users": 5}, [f"sinr_p{n:02}_db" for n in levels]
    table = simulate(system, ["tp"], more={"metrics": names}, drops=drops, blocks=2)
    for name, level in zip(names, levels, strict=True):
        if drops > 10:  # with fewer, the sampling error is the larger
            assert ("reads low" if level < 50 else "reads high") in row(table, name).note
    truth = row(simulate(system, ["tp"], drops=2, blocks=2000), "sinr_db").value
    assert all(row(table, name).low < truth < row(table, name).high for name in names)


@pytest.mark.parametrize("prune", [False, True])
def test_best_goes_by_any_percentile(run, prune):
    method = {"method": "sp", "data_fraction": {"best": [0.02, 0.4]}}
    samples = {"drops": 200, "blocks": 2, "prune": prune}
    found = run(
        {"system": ALL_CELLS, "methods": [method], "metrics": "rate_p20", "samples": samples}
    )
    assert set(found.table.chosen) == {"data_fraction=0.4"}
    assert (found.candidates.drops.min() < 200) == prune
    assert found.plot().axes[0].get_xlabel() == "20th percentile of rate (bit/s/Hz)"


def test_a_plugin_keeps_a_percentiles_name(stored, tmp_path):
    (tmp_path / "p.py").write_text(
        "import spsim\n@spsim.metric('rate_gmi_p10')\ndef own(users):\n    return 7.0\n"
    )
    sweep = {"plugins": [tmp_path / "p.py"], "system": SMALL, "methods": ["tp", "sp"]}
    sweep |= {"metrics": ["rate_gmi_p10", "rate_p10"], "samples": {"drops": 5, "blocks": 2}}
    results = stored(sweep)
    for table in (results.table, spsim.simulate(sweep)):
        own = table[table.metric == "rate_gmi_p10"]
        assert np.all(own.value == 7)
        assert own.note.str.contains("gave the same value").all()
        assert {"rate_p10", "rate_gmi"} & set(table.metric) == {"rate_p10"}
    assert "percentile" not in results.metrics["rate_gmi_p10"].title
    assert "tie for the best rate_gmi_p10" in digest(results).sentences[0]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("rate_gmi_p100", "from rate_gmi_p01 to rate_gmi_p99"),
        ("rate_p00", "from rate_p01 to rate_p99"),
        ("rate_p99.9", "whole steps"),
        ("rate_p5", "did you mean 'rate_p05'"),
        ("sinr_db_p10", "did you mean 'sinr_p10_db'"),
        ("bler_p10", "needs payload_bits or code_rate"),
    ],
)
def test_a_wrong_percentile_gets_one_message(typed, message):
    with pytest.raises(SweepError, match=message) as error:
        load_sweep({"methods": ["tp"], "metrics": [typed]})
    assert len(str(error.value).splitlines()) == 1
