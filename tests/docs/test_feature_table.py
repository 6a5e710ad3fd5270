"""The table of features that go together."""

import pytest

from docgen.compatibility import Compatibility
from docgen.feature_page import feature_page
from docgen.features import GROUPS

from helpers import ROOT

FEATURES = {each.name.replace("`", ""): each for group in GROUPS.values() for each in group}


@pytest.mark.slow
def test_the_page_is_current():
    assert (ROOT / "docs/features.md").read_text() == feature_page(), "run make docs"


@pytest.mark.parametrize(
    ("scenario", "first", "second", "refused"),
    [
        ("OFDM grid", "estimator: mmse", "fading: scattering", True),
        ("cells", "estimator: mmse", "fading: scattering", False),
        ("cells", "estimator: mmse", "channels", True),
        ("cells", "sp_data: avoid-cell", "hybrid", True),
        ("cells", "sp_data: avoid-cell", "tp", False),  # which ignores it
        ("cells", "sp_data: avoid-cell", "pilot_symbols", False),  # no method can have both
        ("cells", "combiner: zf", "combiner: mmse", False),
    ],
)
def test_a_pair_is_refused_in_either_order(tmp_path, scenario, first, second, refused):
    checks, pair = Compatibility(scenario, tmp_path), (FEATURES[first], FEATURES[second])
    assert checks.clash(*pair) == checks.clash(*reversed(pair)) == refused
