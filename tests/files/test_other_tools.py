"""Files as NumPy, pandas, MATLAB and Octave write them by default, and as they read ours."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

from spsim import SweepError
from spsim.model.network.table import read_gains
from spsim.results.report.export import write_table
from spsim.sweep.load import load_sweep

from helpers import SMALL, octave, save_v7_3, simulate


def gains(drops, cells, users):
    beta = 10 ** np.random.default_rng(1).uniform(-11, -10, (drops, cells, cells, users))
    beta[:, range(cells), range(cells)] *= 100
    return beta


BETA = gains(1, 3, 2)
ROWS = np.array([(*index, 10 * np.log10(b)) for index, b in np.ndenumerate(BETA[0])])
FRAME = pd.DataFrame(ROWS, columns=["bs", "cell", "user", "gain_db"])
WRITERS = {
    "header.txt": lambda p: np.savetxt(p, ROWS, header="bs cell user gain_db"),
    "commas.csv": lambda p: np.savetxt(p, ROWS, delimiter=",", header="bs cell user gain_db"),
    "spaces.txt": lambda p: np.savetxt(p, ROWS, header="run 7\nbs, cell, user, gain_db"),
    "percent.dat": lambda p: np.savetxt(p, ROWS, header="bs cell user gain_db", comments="% "),
    "bare.txt": lambda p: np.savetxt(p, ROWS),
    "pandas.csv": FRAME.to_csv,
    "pandas.tsv": lambda p: FRAME.to_csv(p, sep="\t"),
    "numpy.npz": lambda p: np.savez(p, BETA[0]),
    "named.npz": lambda p: np.savez_compressed(p, beta=BETA, other=BETA + 1),
    "v73.mat": lambda p: save_v7_3(p, B=BETA[0], K=2.0),
}


@pytest.mark.parametrize("name", WRITERS)
def test_default_forms(tmp_path, name):
    WRITERS[name](tmp_path / name)
    table = read_gains(tmp_path / name)
    np.testing.assert_allclose(table.gains, BETA, rtol=1e-12)
    assert bool(table.notes) == (name == "bare.txt")


def test_what_octave_writes(tmp_path):
    savemat(tmp_path / "in.mat", {"beta": BETA[0], "rows": ROWS})
    octave(
        "load in.mat; save text.mat beta; save -v7 v7.mat beta; save -v6 v6.mat beta; "
        "save -binary binary.mat beta; csvwrite('rows.csv', rows); save -ascii rows.txt rows",
        tmp_path,
    )
    for name in ("v7.mat", "v6.mat", "rows.csv", "rows.txt"):
        np.testing.assert_allclose(read_gains(tmp_path / name).gains, BETA, rtol=1e-6)
    for name in ("text.mat", "binary.mat"):
        with pytest.raises(ValueError, match="-v7"):
            read_gains(tmp_path / name)


def test_no_header_and_no_sign_is_ambiguous(tmp_path):
    np.savetxt(tmp_path / "g.csv", abs(ROWS), delimiter=",")
    with pytest.raises(ValueError, match=r"dB or linear.*bs,cell,user,gain_db"):
        read_gains(tmp_path / "g.csv")


def test_minus_infinity_is_no_path(tmp_path):
    text = "bs,cell,user,gain_db\n0,0,0,-80\n0,1,0,-inf\n1,0,0,-100\n1,1,0,-85\n"
    (tmp_path / "g.csv").write_text(text)
    assert read_gains(tmp_path / "g.csv").gains[0, 0, 1, 0] == 0
    methods = ["tp-ls", "tp-evd", "tp-joint", "sp-iterative", "sp-joint", "hybrid"]
    table = simulate({"gains": tmp_path / "g.csv"}, methods, blocks=20)
    assert (table[table.metric == "sinr_uatf_db"].value > 8).all()


@pytest.mark.parametrize("save", [lambda p, **a: savemat(p, a), save_v7_3])
def test_axes_that_matlab_dropped(tmp_path, save):
    path = tmp_path / "g.mat"
    for drops, cells in ((5, 3), (1, 3), (4, 1), (1, 1)):
        beta = gains(drops, cells, 1)
        save(path, beta=np.squeeze(beta).reshape(-1, 1) if cells == 1 else np.squeeze(beta))
        users = 1 if cells == 1 else None  # a column could also be the users of one drop
        assert read_gains(path, users).gains.tolist() == beta.tolist()
    save(path, beta=gains(3, 3, 1)[..., 0])
    with pytest.raises(SweepError, match=r"of 3 users, or .* set users: 3 or users: 1"):
        load_sweep({"system": {"gains": path}, "methods": ["tp-ls"]})
    (point,) = load_sweep({"system": {"gains": path, "users": 1}, "methods": ["tp-ls"]}).points
    assert (point.drops, point.methods[0].users) == (3, 1)
    save(path, beta=gains(1, 3, 3)[0])
    assert "users: 1 picks the second" in read_gains(path).notes[0]
    assert not read_gains(path, 3).notes


def test_the_books_axis_order_is_named(tmp_path):
    np.save(tmp_path / "square.npy", gains(1, 4, 4)[0].T)
    assert "axis order looks like β[user, cell, bs]" in read_gains(tmp_path / "square.npy").notes[0]
    np.save(tmp_path / "other.npy", gains(1, 4, 2)[0].T)
    with pytest.raises(ValueError, match=r"looks like β\[user, cell, bs\]"):
        read_gains(tmp_path / "other.npy")


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_counts_that_are_whole_but_for_rounding(dtype):
    grid = {"antennas": np.geomspace(16, 256, 5, dtype=dtype), "pilot_reuse": [0.1 * 3 * 10]}
    sweep = load_sweep({"grid": grid, "methods": ["tp-ls"], "samples": {"blocks": 0.07 * 100}})
    assert sweep.grid == {"antennas": (16, 32, 64, 128, 256), "pilot_reuse": (3,)}
    assert sweep.points[0].blocks == 7
    with pytest.raises(SweepError, match="whole number"):
        load_sweep({"system": {"antennas": 32.01}, "methods": ["tp-ls"]})


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("a.json", '{\n"name": "a // b",\n// few\n"methods": ["tp-ls"]\n}', 3),
        ("b.json", '{"methods": ["tp-ls"], /* few */\n"seed": 1}', 1),
        ("c.json", '{"methods": ["tp-ls"],\n"seed": 1 // mine\n}', 2),
        ("d.yaml", "name: 5 % left\n% few\nmethods: [tp-ls]", 2),
        ("e.yaml", "methods: [tp-ls]\nseed: 1 % mine", 2),
    ],
)
def test_another_languages_comment_is_named(tmp_path, name, text, line):
    (tmp_path / name).write_text(text)
    with pytest.raises(SweepError, match=rf"{name}:{line}: '.*' starts no comment"):
        load_sweep(tmp_path / name)


def test_labels_reach_octave_and_scipy_whole(tmp_path):
    labels = ["SP ρ² = 0.25", "SP ρ² = 0.30", "导频"]
    methods = [{"method": "sp-ls", "label": label} for label in labels]
    write_table(simulate(SMALL, methods, drops=1, blocks=2), tmp_path / "t.mat")
    assert [cell[0] for cell in loadmat(tmp_path / "t.mat")["method"].ravel()] == labels
    assert octave("load t.mat; printf('%s\\n', method{:})", tmp_path).splitlines() == labels
