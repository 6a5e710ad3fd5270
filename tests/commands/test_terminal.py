"""What the commands print."""

import pytest

from spsim.commands.overview import show_overview
from spsim.results.report.text import with_interval

SWEEP = {
    "name": "mine",
    "system": {"cells": 3, "users": 2},
    "grid": {"antennas": [8, 512], "snr_db": [0, 10], "modulation": ["4-qam", "16-qam"]},
    "methods": ["tp-ls", {"method": "sp-iterative", "feedback": "fixed", "iterations": 2}],
    "samples": {"drops": 4, "blocks": 20},
    "baseline": "tp-ls",
}


def test_results_fit_80_columns_with_no_word_or_number_split(stored, spsweep, capsys):
    results = stored(SWEEP)
    show_overview(results)
    overview = capsys.readouterr().out
    for row in results.rows("sinr_db", {}).itertuples():
        assert with_interval(row.value, row.low, row.high) in overview
    assert "the best sinr_db" in overview
    stored(SWEEP | {"seed": 2, "system": {"cells": 3, "users": 3}})
    listed = spsweep("list")
    assert "seed=2" in listed
    assert "users=2" in listed
    crossed = spsweep("compare", "mine", "--at", "ber=0.1")
    for text in (overview, listed, crossed, spsweep("compare", "mine")):
        assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((1, 1 - 1e-12, 1 + 1e-12), "1"),
        ((5.6412, 5.54, 5.7424), "5.64 ± 0.10"),
        ((5.6412, 5.04, 6.2424), "5.6 ± 0.6"),
        ((2.34e-5, 2.14e-5, 2.54e-5), "2.34e-5 ± 0.20e-5"),
        ((2e-5, 1e-6, 9e-5), "2e-5 (1.0e-6 to 9.0e-5)"),
    ],
)
def test_digits_follow_the_interval(numbers, text):
    assert with_interval(*numbers) == text


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("run fig2", "spsweep launch fig2"),
        ("fig2.yaml", "spsweep launch fig2.yaml"),
        ("launch fig2 --blocks 100 --snr=3", "launch fig2 --set blocks=100 --set snr_db=3"),
        ("plot -o a.pdf", "spsweep report --out a.pdf"),
        ("launch fig2 --set antennas=50,100", "[50, 100]"),
        ("compare --at ber=low", "as in ber=1e-3"),
    ],
)
def test_a_near_miss_gets_what_was_meant(spsweep, typed, meant):
    assert meant in spsweep(*typed.split(), status=2)
