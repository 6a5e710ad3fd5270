import numpy as np
import pandas as pd
import pytest
from scipy import stats

from spsim import SweepError
from spsim.commands import compare as commands
from spsim.engine.stats.summary import Estimate
from spsim.results.paper.claims import Claim
from spsim.results.report.compare import compare

from helpers import SMALL

METHODS = ["tp-ls", "sp-ls", {"method": "hybrid", "partition": "all-tp", "label": "same"}]
SWEEP = {"system": SMALL, "methods": METHODS, "samples": {"drops": 60, "blocks": 20}}


@pytest.mark.parametrize(("metric", "sign"), [("sum_rate", 1), ("ber", -1)])
def test_a_comparison_is_the_paired_t_interval_of_the_drops(stored, metric, sign):
    results = stored(SWEEP)
    details = [results.summaries({})[label].details for label in ("sp-ls", "tp-ls")]
    ours, theirs = (
        d["per_drop"][:, d["names"].tolist().index(metric)].astype(float) for d in details
    )
    different, same = compare(results, "TP-LS", metric).itertuples()
    low, high = stats.ttest_rel(ours, theirs).confidence_interval()
    shift = np.subtract(*(results.summaries({})[name].shift(metric) for name in ("sp-ls", "tp-ls")))
    expected = low + min(shift, 0), high + max(shift, 0)  # for the bias of 20 blocks
    assert abs(shift) < (high - low) / 20
    assert (different.low, different.high) == pytest.approx(expected, rel=1e-4)
    assert different.wins == np.mean(sign * ours > sign * theirs)
    assert different.verdict == ("better" if sign * different.difference > 0 else "worse")
    assert (same.difference, same.wins, same.ties, same.verdict) == (0, 0, 1, "not significant")


def test_two_launches_are_paired_only_with_the_same_seed(stored):
    first, noisier = stored(SWEEP), SWEEP | {"system": SMALL | {"snr_db": 8}}
    paired, unpaired = (
        compare(stored(noisier | {"seed": s}), None, "sinr_db", first) for s in (1, 2)
    )
    assert paired.paired.all()
    assert set(paired.verdict) == {"worse"}
    assert not unpaired.paired.any()
    assert unpaired.wins.isna().all()
    assert (unpaired.high - unpaired.low > 10 * (paired.high - paired.low)).all()


def test_the_two_sinrs_are_never_set_against_each_other(stored):
    results = stored(SWEEP | {"methods": ["tp-ls", "sp-ls", {"method": "tp-ls", "combiner": "zf"}]})
    assert results.headline_metrics() == ["sinr_uatf_db", "sum_rate_uatf", "ber"]
    assert compare(results, "tp-ls", "rate_qam").metric.tolist() == ["rate_qam", "rate_qam_uatf"]
    assert compare(results, "tp-ls", "sinr_db").method.tolist() == ["sp-ls"]


def test_the_command(stored, tmp_path, capsys):
    stored(SWEEP | {"baseline": "tp-ls", "system": {"users": 2}, "grid": {"antennas": [9, 20]}})
    commands.compare(tmp_path, ["latest"], None, None, tmp_path / "c.csv")
    assert capsys.readouterr().out.count("not significant") == 2
    assert pd.read_csv(tmp_path / "c.csv").antennas.tolist() == [9, 9, 20, 20]
    with pytest.raises(SweepError, match="did you mean 'sp-ls'"):
        commands.compare(tmp_path, ["latest"], "sp-lss", None, None)
    with pytest.raises(SweepError, match="names no launch"):
        commands.compare(tmp_path, ["nothing"], None, None, None)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [(1, 2, "holds"), (-1, 1, "unclear"), (-2, -1, "FAILS"), (3.5, 4, "FAILS")],
)
def test_a_claims_verdict_follows_its_interval(low, high, verdict):
    assert Claim("", "", Estimate(low, low, high), above=0, below=3).verdict == verdict
