"""The right variable of an array file is read with the right axes, or the file is refused."""

import struct

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from spsim import SweepError
from spsim.commands.dry_run import dry_run
from spsim.commands.launch import Options
from spsim.sweep.data_files import readings
from spsim.sweep.load import load_sweep

from helpers import save_v7_3


def gains(drops=2, cells=2, users=3):
    beta = np.random.default_rng(1).uniform(0.01, 0.02, (drops, cells, cells, users))
    beta[:, range(cells), range(cells)] *= 100
    return beta


def channels(drops=2, blocks=20, antennas=8, cells=2, users=3):
    normal = np.random.default_rng(2).normal(size=(2, drops, blocks, cells, antennas, cells, users))
    levels = np.sqrt(gains(drops, cells, users) / 2)[:, None, :, None]
    return ((normal[0] + 1j * normal[1]) * levels).astype(np.complex64)


def normalized(h):
    return h / np.sqrt(np.mean(abs(h) ** 2, axis=(1, 3), keepdims=True))


BETA, H = gains(), channels()
MATLAB = [lambda path, **arrays: savemat(path, arrays), save_v7_3]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("spsim.model.network.channel_file.cache_home", lambda: tmp_path)


def load(**system):
    return load_sweep({"system": system, "methods": ["tp-ls"], "metrics": ["rate_gmi"]})


def refusal(**system):
    with pytest.raises(SweepError) as caught:
        load(**system)
    assert "\n" not in str(caught.value), "one cause gives one error"
    return str(caught.value)


def samples_of(name, **system):
    """Return the numbers that shards would get."""
    samples = load(channels=name, **system).files[name].samples
    content = samples.file.read(samples.start, samples.file.size)
    return np.frombuffer(content, samples.dtype).reshape(samples.shape)


def save_h5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def cells_of(array):
    cells = np.empty(len(array), object)
    cells[:] = list(array)
    return cells


@pytest.mark.parametrize(
    ("key", "name", "good"),
    [("gains", "beta", BETA), ("gains", "Gains", BETA), ("channels", "H", H)],
)
@pytest.mark.parametrize(
    ("wrap", "kind"),
    [
        (cells_of, "a cell array"),
        (lambda array: {"values": array}, "a struct"),
        (lambda array: sparse.eye(3).tocsc(), "a sparse array"),
        (lambda array: "later", "text"),
    ],
)
def test_no_other_variable_stands_in_for_an_unusable_one(key, name, good, wrap, kind):
    savemat("f.mat", {name: wrap(good), "b": good})
    assert f"'{name}' is {kind}: " in refusal(**{key: "f.mat"})


@pytest.mark.parametrize(
    ("attributes", "kind"),
    [
        ({"MATLAB_class": "cell"}, "a cell array"),
        ({"MATLAB_class": "struct"}, "a struct"),
        ({"MATLAB_class": "double", "MATLAB_sparse": 3}, "a sparse array"),
        ({"MATLAB_class": "table"}, "a MATLAB table"),
        ({}, "an HDF5 group"),
    ],
)
def test_nor_does_one_in_hdf5(attributes, kind):
    save_v7_3("f.mat", b=BETA)
    with h5py.File("f.mat", "r+") as file:
        file.create_group("beta").attrs.update(attributes)
    assert f"'beta' is {kind}: " in refusal(gains="f.mat")


def test_nor_does_one_in_npz_or_for_the_angles():
    np.savez("f.npz", beta=cells_of(BETA), b=BETA)
    assert "'beta' is an array of Python objects" in refusal(gains="f.npz")
    savemat("f.mat", {"beta": BETA, "angle_deg": cells_of(BETA)})
    assert "'angle_deg' is a cell array" in refusal(gains="f.mat")


@pytest.mark.parametrize("save", MATLAB)
def test_the_exact_name_wins(save):
    save("f.mat", h=2 * H, H=H, Beta=2 * BETA, beta=BETA)
    np.testing.assert_array_equal(samples_of("f.mat"), H)
    np.testing.assert_array_equal(load(gains="f.mat").tables["f.mat"].gains, BETA)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matlab_string(name):
    """Return an object as a MAT-file holds it: three names and a matrix, but no shape."""
    numbers = [(6, struct.pack("<II", 13, 0)), (5, struct.pack("<ii", 1, 1)), (1, b"")]
    matrix = b"".join(element(*each) for each in (*numbers, (6, bytes(4))))
    names = b"".join(element(1, text) for text in (name, b"MCOS", b"string"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, matrix))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_matlab_string_matters_only_under_the_expected_name(tmp_path, compressed):
    def save(name, **arrays):
        savemat("f.mat", arrays, do_compression=compressed)
        content = (tmp_path / "f.mat").read_bytes()
        (tmp_path / "f.mat").write_bytes(content[:128] + matlab_string(name) + content[128:])

    save(b"site", beta=BETA, H=H)
    np.testing.assert_array_equal(load(gains="f.mat").tables["f.mat"].gains, BETA)
    np.testing.assert_array_equal(samples_of("f.mat"), H)
    save(b"beta", b=BETA)
    assert "'beta' is a MATLAB string" in refusal(gains="f.mat")


@pytest.mark.parametrize("save", MATLAB)
@pytest.mark.parametrize("shape", [(32, 100), (100, 1), (32, 4, 25), (32, 25, 1), (32, 1, 1, 25)])
@pytest.mark.parametrize("sizes", [{}, {"antennas": 32}, {"users": 1}])
def test_a_small_array_is_not_padded_into_channels(save, shape, sizes):
    save("f.mat", H=H.ravel()[: np.prod(shape)].reshape(shape))
    assert f"has the shape {shape}" in refusal(channels="f.mat", **sizes)


def test_the_sweeps_sizes_confirm_a_padding():
    h = channels(antennas=1, cells=1, users=1)
    savemat("f.mat", {"H": h.reshape(2, 20)})
    assert "confirm that with antennas: 1" in refusal(channels="f.mat")
    np.testing.assert_array_equal(samples_of("f.mat", antennas=1), h)


@pytest.mark.parametrize(("cells", "sizes"), [(1, {"antennas": 8}), (2, {"users": 1})])
def test_one_user_a_cell_from_matlab_has_a_note_until_it_is_confirmed(cells, sizes):
    h = channels(cells=cells, users=1)
    savemat("f.mat", {"H": h.reshape(h.shape[: 3 + cells])})
    np.testing.assert_array_equal(samples_of("f.mat"), h)
    assert "confirm that with" in load(channels="f.mat").files["f.mat"].notes[0]
    assert not load(channels="f.mat", **sizes).files["f.mat"].notes


def test_users_of_one_cell_are_not_taken_for_cells():
    savemat("f.mat", {"H": channels(cells=1)[:, :, :, :, 0]})
    assert "reshape and permute" in refusal(channels="f.mat")


@pytest.mark.parametrize("beta", [3.76, np.ones((1, 4)), np.ones((4, 1)), 1 - np.eye(3) / 2])
def test_a_small_array_is_not_padded_into_gains(beta):
    savemat("f.mat", {"beta": beta, "G": BETA})
    assert "reshape it to β[bs, cell, user]" in refusal(gains="f.mat")


@pytest.mark.parametrize("name", ["f.h5", "f.hdf5", "f.mat"])
@pytest.mark.parametrize("order", [np.asarray, np.transpose], ids=["h5py", "Julia"])
@pytest.mark.parametrize("h", [H, channels(cells=1), channels(1, 3, 3, 3, 3)], ids=np.shape)
def test_plain_hdf5_is_read_in_the_order_that_fits(name, order, h):
    save_h5(name, H=order(h), beta=order(BETA))
    np.testing.assert_array_equal(samples_of(name), h)
    np.testing.assert_array_equal(load(gains=name, users=3).tables[name].gains, BETA)
    assert "which way its axes run" in load(gains=name).tables[name].notes[0]
    save_h5(name, beta=order(BETA[0]))
    np.testing.assert_array_equal(load(gains=name).tables[name].gains, BETA[:1])


def test_plain_hdf5_is_not_both_reversed_and_padded():
    save_h5("f.h5", H=channels(cells=1)[0, :, :, :, 0])
    assert "give it all six axes" in refusal(channels="f.h5")


def test_a_blocked_user_gets_one_error_that_spares_the_axes():
    h, beta = H.copy(), BETA.copy()
    h[1, :, 1, :, 1, 0] = beta[1, 1, 1, 0] = 0
    np.save("h.npy", h)
    message = refusal(channels="h.npy")
    assert "in drop 1, user 0 of cell 1 has no path" in message
    assert "leave out such drops" in message and "axes" not in message
    np.save("beta.npy", beta)
    assert "user 0 of cell 1" in refusal(gains="beta.npy")


@pytest.mark.parametrize("part", [np.s_[:], np.s_[:, :5], np.s_[:, :, :1], np.s_[:, :, :1, :, :1]])
def test_normalized_channels_are_named_as_such(part):
    np.save("h.npy", normalized(H)[part])
    (note,) = load(channels="h.npy", power_control="none").files["h.npy"].notes
    assert "the path loss has been removed" in note and "normalize=False" in note
    np.save("h.npy", 1e-5 * H[part])
    assert not load(channels="h.npy", power_control="none").files["h.npy"].notes


def test_each_file_gets_a_line_on_how_it_was_read(tmp_path, capsys, monkeypatch):
    savemat("f.mat", {"H": H, "beta": BETA[0]})
    save_h5("f.h5", H=H.T)
    sizes = "2 drops, 20 blocks, 2 stations, 8 antennas, 2 cells and 3 users a cell."
    sweep = load_sweep({"grid": {"channels": ["f.mat", "f.h5"]}, "methods": ["tp-ls"]})
    assert list(readings(sweep)) == [
        f"Read 'H' in f.mat as {sizes}",
        f"Read 'H' in f.h5 as {sizes} Its axes were reversed, since only that order fits.",
    ]
    monkeypatch.setattr("spsim.commands.dry_run.core_seconds", lambda *_: 1)
    dry_run(load(gains="f.mat"), Options(tmp_path / "store"))
    line = "Read 'beta' in f.mat as 1 drop, 2 stations, 2 cells and 3 users a cell."
    assert line in capsys.readouterr().err.splitlines()
