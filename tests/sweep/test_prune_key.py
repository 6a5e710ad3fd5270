"""The key `prune` is stored with a launch, and takes no plug-in's parameter away."""

from spsim.sweep.load import load_sweep
from spsim.sweep.resolved import SWEEP_FILE, resolved_files

TUNED = {"methods": [{"method": "sp", "data_fraction": {"best": [0.2, 0.5]}}], "metrics": ["rate"]}
PLUGIN = """
import spsim

@spsim.strategy("mine")
def mine(drop, prune=1):
    return drop.distance_m > prune
"""


def test_the_stored_sweep_prunes_if_the_launch_did(tmp_path):
    for prune in (True, False):
        stored = resolved_files(load_sweep(TUNED, {"prune": prune}))[SWEEP_FILE]
        (tmp_path / SWEEP_FILE).write_bytes(stored)
        assert load_sweep(tmp_path / SWEEP_FILE).prunes == prune


def test_a_plugin_keeps_its_parameter_of_that_name(tmp_path):
    (tmp_path / "p.py").write_text(PLUGIN)
    sweep = {"plugins": [tmp_path / "p.py"], "methods": [{"method": "hybrid", "partition": "mine"}]}
    loaded = load_sweep(sweep, ["prune=5", "samples.prune=true"])
    assert loaded.system["prune"] == 5 and loaded.samples["prune"]
