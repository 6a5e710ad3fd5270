"""An unknown key gets one short message, with the keys that may have been meant."""

import pytest

from spsim import SweepError
from spsim.files.unknown_keys import unknown_key
from spsim.sweep.load import load_sweep


def refusal(*assignments, **sweep):
    with pytest.raises(SweepError) as caught:
        load_sweep({"methods": ["tp"]} | sweep, assignments)
    return str(caught.value)


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("pilot_power", "data_fraction"),
        ("pilot_length", "pilot_reuse"),
        ("power_dbm", "tx_power_dbm"),
        ("txPower", "snr_db"),
        ("noise_dbm", "noise_figure_db"),
        ("bandwidth_hz", "bandwidth_mhz"),
        ("frequency", "carrier_ghz"),
        ("num_ues", "users"),
        ("n_antennas", "antennas"),
        ("shadowing", "shadowing_db"),
    ],
)
def test_a_word_of_the_field_leads_to_its_key(key, meant):
    paired = {f"cells, {key}": [[1, 1]]}
    for message in (refusal(system={key: 1}), refusal(grid=paired), refusal(f"{key}=1")):
        assert f"'{meant}'" in message
        assert "sp_power" not in message
        assert len(message) < 200


def test_a_key_like_no_other_gets_the_page_and_no_list():
    for sweep in ({"system": {"zzz": 1}}, {"methods": [{"method": "tp", "zzz": 1}]}):
        assert refusal(**sweep).endswith("remove it, or look it up in docs/parameters.md")


def test_a_key_is_suggested_only_where_it_exists():
    assert "pilot_symbols" not in unknown_key("pilot_length", "x", ["pilot_reuse"])
    both = unknown_key("pilot_length", "x", ["pilot_reuse", "pilot_symbols"])
    assert "'pilot_symbols' or 'pilot_reuse'" in both
