import sys
import textwrap

import pytest

import spsim
from spsim.results.store.shards import series_key
from spsim.sweep.load import load_sweep

from helpers import EXAMPLES, SMALL, simulate, value

MATCHED_FILTER = """
import numpy as np
import spsim

def matched(block):
    pilots = block.pilots[block.own]
    h = block.received @ pilots.conj().T / np.sum(abs(pilots) ** 2, axis=1)
    x = h.conj().T @ block.received - np.sum(abs(h) ** 2, axis=0)[:, None] * pilots
    scale = block.antennas * (block.gains * block.data_amplitude)[block.own, None]
    return x[:, block.pilot_symbols:] / scale, h

@spsim.receiver("full", frame="hybrid", matched_filter=True)
def full(block):
    assert len(block.received) == block.antennas
    return matched(block)

@spsim.receiver("reduced", frame="hybrid", matched_filter=True, inner_products=True)
def reduced(block):
    assert len(block.received) == 6 + 16
    return matched(block)

@spsim.receiver("some-antennas", frame="tp", matched_filter=True)
def some(block, *, count=10):
    pilots, y = block.pilots[block.own], block.received[:count]
    h = y @ pilots.conj().T / block.pilot_symbols
    return h.conj().T @ y[:, block.pilot_symbols:] / count
"""


@pytest.fixture
def run(tmp_path):
    def with_plugin(code, methods, system=SMALL, blocks=20):
        (path := tmp_path / "idea.py").write_text(textwrap.dedent(code))
        methods = [
            {"label": str(i)} | ({"method": m} if isinstance(m, str) else m)
            for i, m in enumerate(methods)
        ]
        system = system | {"placement": "ring"}
        return spsim.simulate(
            {"plugins": [path], "system": system, "methods": methods, "samples": {"blocks": blocks}}
        )

    return with_plugin


def test_a_plugin_sees_the_same_channels_with_all_antennas_or_without(run):
    table = run(
        MATCHED_FILTER, ["hybrid", "full", "reduced"], SMALL | {"antennas": 90, "measured_cells": 2}
    )
    for metric in ("sinr_db", "nmse_db", "ber", "sp_share"):
        assert [value(table, metric, i) for i in (1, 2)] == pytest.approx(
            [value(table, metric)] * 2, abs=1e-4
        )


def test_the_antennas_that_a_plugin_gets_are_real_ones(run):
    # The reduced sampler's first rows are far stronger than an antenna, so this would tell.
    table = run(MATCHED_FILTER, [{"method": "some-antennas", "count": 12}], blocks=3000)
    small = simulate(SMALL | {"antennas": 12, "placement": "ring"}, ["tp-ls"], blocks=20_000)
    assert value(table, "ber") == pytest.approx(value(small, "ber"), rel=0.08)
    assert "nmse_db" not in set(table.metric)


def test_the_example_receiver_becomes_zero_forcing_without_loading():
    table = spsim.simulate(
        EXAMPLES / "my-receiver.yaml", set={"loading": [1e-6, 10], "blocks": 200}
    )
    sinr = table[table.metric == "sinr_uatf_db"].set_index(["loading", "method"]).value
    assert sinr[1e-6, "tp-rzf"] == pytest.approx(sinr[1e-6, "tp-ls combiner=zf"], abs=1.0)
    assert sinr[1e-6, "tp-rzf"] > sinr[10, "tp-rzf"]
    ber = table[table.metric == "ber"].set_index(["loading", "method"]).value
    assert ber[1e-6, "tp-rzf"] == pytest.approx(ber[1e-6, "tp-ls combiner=zf"], rel=0.01)


def test_the_example_strategy_makes_fewer_users_sp_as_its_threshold_rises():
    table = spsim.simulate(EXAMPLES / "my-strategy.yaml", set={"drops": 10})
    shares = table[(table.metric == "sp_share") & (table.method == "loudest")].value
    assert shares.is_monotonic_decreasing
    assert shares.iloc[0] > shares.iloc[-1] == 0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "1 / 0",
            r'(?s)failed: Traceback[^\n]*\n  File "[^"]*idea.py", line 5.*1 / 0.*ZeroDivisionError',
        ),
        ("np.zeros((14, 2))", r"shape \(2, 14\) = \[own user, data symbol\], not shape \(14, 2\)"),
        ("None", "not NoneType"),
        ("np.full((2, 14), np.nan)", r"no NaN or infinity, as at \(0, 0\)"),
        ("np.zeros((2, 14)), np.zeros(3)", "channel estimates must be numbers of shape"),
        ("exit(3)", "SystemExit"),
    ],
)
def test_a_receiver_that_goes_wrong(run, body, message):
    code = "import numpy as np\nimport spsim\n@spsim.receiver('r', frame='tp')\n"
    code += f"def r(block):\n    return {body}"
    with pytest.raises(spsim.LaunchError, match=message):
        run(code, ["r"])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("np.ones(6)", r"shape \(3, 2\)"),
        ("np.full((3, 2), np.nan)", "no NaN"),
        ("np.ones((3, 2))", "pilots for 4"),
    ],
)
def test_a_strategy_that_goes_wrong(run, body, message):
    code = (
        f"import numpy as np\nimport spsim\n@spsim.strategy('s')\ndef s(drop):\n    return {body}"
    )
    with pytest.raises(spsim.LaunchError, match=message):
        run(code, [{"method": "hybrid", "partition": "s"}], SMALL | {"uplink_symbols": 6})


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def f(:", "SyntaxError"),
        ("import absent_module", "(?s)line 1.*ModuleNotFoundError"),
        ("import idea", "from beside it"),
        ("x = 1", "registers nothing"),
        ("import spsim\n@spsim.strategy\ndef f(drop): ...", "needs a name"),
        ("import spsim\n@spsim.strategy('greedy')\ndef f(drop): ...", "is taken"),
        ("import spsim\n@spsim.strategy('s')\ndef f(drop, x): ...", "needs a default"),
        ("import spsim\n@spsim.strategy('s')\ndef f(drop, users=2): ...", "built-in name"),
    ],
)
def test_a_plugin_that_cannot_be_loaded_is_bad_input(run, code, message):
    with pytest.raises(spsim.SweepError, match=message):
        run(code, ["tp-ls"])


def test_a_plugin_that_decides_has_its_gaussian_rates_marked(run):
    code = (
        MATCHED_FILTER
        + """
@spsim.receiver("hard", frame="tp", inner_products=True, decides=True)
def hard(block):
    return block.decide(matched(block)[0])
"""
    )
    notes = run(code, ["hard"]).set_index("metric").note
    assert "not an achievable rate" in notes["rate_uatf"]
    with pytest.raises(spsim.SweepError, match="use QAM"):
        run(code, ["hard"], SMALL | {"modulation": "gaussian"})


def make_folder(folder, share):
    (folder / "data").mkdir(parents=True, exist_ok=True)
    (folder / "data" / "count.txt").write_text(str(share))
    (folder / "tools.py").write_text(
        "from pathlib import Path\n"
        "def count(): return int((Path(__file__).parent / 'data' / 'count.txt').read_text())"
    )
    (folder / "idea.py").write_text(
        "import numpy as np, spsim\n"
        "from tools import count\n"
        "@spsim.strategy('first')\n"
        "def choose(drop): return np.arange(6).reshape(drop.shape) < count()"
    )
    methods = [{"method": "hybrid", "partition": "first", "label": "0"}]
    return {"plugins": [folder], "system": SMALL, "methods": methods, "samples": {"drops": 2}}


def test_a_folders_modules_find_each_other_and_its_data_decides_the_key(tmp_path):
    keys = []
    for count in (1, 3):
        sweep = make_folder(tmp_path / "mine", count)
        assert value(spsim.simulate(sweep), "sp_share") == pytest.approx(count / 6)
        loaded = load_sweep(sweep)
        keys.append(series_key(loaded.points[0].methods[0], loaded.catalogue, 1, None, 20))
    assert keys[0] != keys[1]
    assert "tools" not in sys.modules


def test_a_folder_over_the_limit_is_refused(tmp_path):
    sweep = make_folder(tmp_path / "mine", 1)
    with open(tmp_path / "mine" / "large.bin", "wb") as file:
        file.truncate(65 << 20)
    with pytest.raises(spsim.SweepError, match="limit of 64 MiB"):
        load_sweep(sweep)


def test_a_single_file_that_reads_another_is_warned_of(run):
    code = MATCHED_FILTER + "def weights(): return np.load('weights.npy')"
    with pytest.warns(UserWarning, match=r"may be stale.*folder.*--fresh"):
        run(code, ["full"])
