"""The store never keeps a shard that was computed from anything but the input in its key."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from spsim import SweepError
from spsim.engine.plugins.source import run
from spsim.errors import LaunchError
from spsim.files.file_ref import FileRef, forget_parts, read_by
from spsim.model.network import channel_file
from spsim.results.store import files
from spsim.results.store.shards import ShardStore
from spsim.schedule.pool import InProcess
from spsim.schedule.scheduler import Failed, Finished, Scheduler
from spsim.sweep.load import load_sweep
from spsim.sweep.resolved import SWEEP_FILE, resolved_files

from helpers import EXAMPLES, SMALL

NORMAL = np.random.default_rng(1).normal(size=(2, 2, 6, 1, 8, 1, 2))
H = (NORMAL[0] + 1j * NORMAL[1]).astype(np.complex64)
OTHER = 3 * H[:, ::-1].copy()
STRATEGY = """
import functools, pathlib, numpy as np, spsim

@functools.cache
def count():
    return int((pathlib.Path(__file__).parent / "count.txt").read_text())

@spsim.strategy("first")
def choose(drop):
    if (editor := globals().get("editor")):
        editor()
    return np.arange(6).reshape(drop.shape) < count()
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for module in ("model.network.channel_file", "engine.plugins.source"):
        monkeypatch.setattr(f"spsim.{module}.cache_home", lambda: tmp_path / "cache")


def load(name="h.npy"):
    return load_sweep({"system": {"channels": name}, "methods": ["tp-ls"]})


def compute(sweep, metric="nmse_db"):
    """Return the values and the causes of failures, with shards saved in the working folder."""
    events = list(Scheduler(sweep, InProcess(), ShardStore(Path("store"))))
    summaries = (s for e in events if isinstance(e, Finished) for s in e.summaries.values())
    values = [summary.estimates[metric].value for summary in summaries]
    return values, [event.cause for event in events if isinstance(event, Failed)]


def rewrite(path, write):
    """Change the content in place, and keep the size and the modification time."""
    before = os.stat(path)
    write()
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert os.stat(path).st_size == before.st_size


def test_a_channel_file_that_is_rewritten_gives_an_error_and_no_shard():
    np.save("h.npy", H)
    expected = compute(load())
    shutil.rmtree("store")
    sweep = load()
    rewrite("h.npy", lambda: np.save("h.npy", OTHER))
    values, (cause,) = compute(sweep)
    assert not values and "h.npy has changed since the sweep was read" in cause
    assert not list(Path("store").rglob("*.npz"))
    np.save("h.npy", H)
    assert compute(load()) == expected


def test_the_copy_of_a_mat_file_is_checked_too(tmp_path):
    savemat("h.mat", {"H": H})
    expected = compute(load("h.mat"))
    shutil.rmtree("store")
    sweep = load("h.mat")
    (copy,) = tmp_path.glob("cache/channels/*")
    copy.write_bytes(OTHER.tobytes())
    assert "has changed" in compute(sweep)[1][0]
    sweep = load("h.mat")  # this makes the copy again
    savemat("h.mat", {"H": OTHER})
    assert compute(sweep) == expected


def test_a_file_that_is_rewritten_while_it_is_copied_leaves_no_copy(tmp_path, monkeypatch):
    savemat("h.mat", {"H": H})
    copy = channel_file.in_c_order

    def rewrite_and_copy(*arguments):
        savemat("h.mat", {"H": OTHER, "more": 1})
        return copy(*arguments)

    monkeypatch.setattr(channel_file, "in_c_order", rewrite_and_copy)
    with pytest.raises(SweepError, match="has changed while it was read"):
        load("h.mat")
    assert not list(tmp_path.glob("cache/channels/*"))


def test_a_new_link_to_the_file_is_no_change(monkeypatch):
    np.save("h.npy", H)
    copy, before = channel_file.in_c_order, os.stat("h.npy").st_ctime_ns

    def link_and_copy(*arguments):
        while os.stat("h.npy").st_ctime_ns == before:  # the file system's clock is coarse
            os.link("h.npy", "link")
            os.unlink("link")
        return copy(*arguments)

    monkeypatch.setattr(channel_file, "in_c_order", link_and_copy)
    assert load().files["h.npy"].samples.shape == H.shape


def test_a_stored_or_detached_sweep_notices_another_channel_file():
    np.save("h.npy", H)
    for name, content in resolved_files(load()).items():
        files.place(Path("sent", name), content)
    load_sweep(Path("sent", SWEEP_FILE))
    np.save("h.npy", OTHER)
    with pytest.raises(SweepError, match="has changed since this sweep was first launched"):
        load_sweep(Path("sent", SWEEP_FILE))


def test_every_part_is_checked_wherever_it_comes_from():
    content = np.random.default_rng(1).bytes(200_000)
    Path("large").write_bytes(content)
    file = FileRef.of("large")
    for start, stop in ((0, 0), (0, 200_000), (65_535, 65_537), (199_999, 200_000)):
        assert file.read(start, stop) == content[start:stop]
    forget_parts()
    spoilt = content[:-1] + bytes([content[-1] ^ 1])
    with read_by(lambda _, start, stop: spoilt[start:stop]):  # as from another node
        assert file.read(0, 100) == content[:100]
        with pytest.raises(LaunchError, match="has changed"):
            file.read(199_000, 199_001)


def test_no_node_of_a_cluster_is_sent_a_changed_part():
    from spsim.cluster.file_server import FileStamp, _ReadActor

    np.save("h.npy", H)
    file, stamp = FileRef.of("h.npy"), FileStamp.of("h.npy")
    rewrite("h.npy", lambda: np.save("h.npy", OTHER))
    assert FileStamp.of("h.npy") == stamp
    assert "has changed" in _ReadActor().read(file, stamp, 0, file.size)


def test_a_gain_table_is_used_as_it_was_read():
    document = {"system": {"gains": "g.csv"}, "methods": ["tp-ls"], "samples": {"blocks": 4}}
    shutil.copy(EXAMPLES / "gains-3x2.csv", "g.csv")
    expected = compute(load_sweep(document))
    shutil.rmtree("store")
    sweep = load_sweep(document)
    Path("g.csv").write_text(Path("g.csv").read_text().replace("-", ""))
    assert compute(sweep) == expected


def plugin_sweep():
    Path("mine").mkdir()
    Path("mine/idea.py").write_text(f"# {Path.cwd()}{STRATEGY}")  # a digest of its own
    Path("mine/count.txt").write_text("3")
    methods = [{"method": "hybrid", "partition": "first"}]
    samples = {"drops": 2, "blocks": 2}
    return load_sweep(
        {"plugins": [Path.cwd() / "mine"], "system": SMALL, "methods": methods, "samples": samples}
    )


def test_a_plugins_folder_is_used_as_it_was_read(tmp_path):
    sweep = plugin_sweep()
    for path in (Path("mine/count.txt"), *tmp_path.glob("cache/plugins/*/count.txt")):
        path.write_text("06")
    assert compute(sweep, "sp_share") == ([0.5], [])


def test_a_plugins_copy_that_changes_during_a_shard_leaves_no_trace(tmp_path):
    sweep = plugin_sweep()
    (copy,) = tmp_path.glob("cache/plugins/*/count.txt")
    (module,) = run(sweep.plugins[0])
    module.count.cache_clear()
    module.editor = lambda: copy.write_text("06")
    values, (cause,) = compute(sweep, "sp_share")
    assert not values and "count.txt, the copy of a plug-in's file, has changed" in cause
    assert not list(Path("store").rglob("*.npz"))
    assert compute(sweep, "sp_share") == ([0.5], []), "nor in what the plug-in remembers"


def test_a_single_file_that_imports_a_package_beside_it_is_warned_of():
    Path("tools").mkdir()
    Path("tools/more.py").touch()
    code = "import spsim\n@spsim.strategy('s')\ndef s(drop):\n    from tools import more"
    Path("idea.py").write_text(code)
    sweep = load_sweep({"plugins": ["idea.py"], "methods": ["tp-ls"]})
    assert any("imports tools, which is neither watched" in note for note in sweep.notes)
