import numpy as np
import pytest
from scipy.io import savemat

from spsim import SweepError
from spsim.model.network.table import read_gains
from spsim.sweep.load import load_sweep

import reference
from helpers import EXAMPLES, simulate, value

CLEAN = (EXAMPLES / "gains-3x2.csv").read_text()
ROWS = [line.split(",") for line in CLEAN.split()[1:]]
BETA = 10 ** (np.array([float(row[3]) for row in ROWS]).reshape(3, 3, 2) / 10)


def table(header, rows, delimiter=","):
    return "\n".join(delimiter.join(map(str, row)) for row in [header.split(), *rows]) + "\n"


FORMS = {
    "from 1": table("bs cell user gain_db", [[int(i) + 1 for i in r[:3]] + r[3:] for r in ROWS]),
    "any order": table(
        "Gain(dB) USER note cell BS", [[r[3], r[2], "x", r[1], r[0]] for r in ROWS[::-1]]
    ),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "title and empty rows": "Ray tracer, run 7\n\n" + CLEAN.replace("\n1,0,0", "\n,,,\n\n1,0,0"),
    "linear": table(
        "bs cell user gain", [[*r[:3], b] for r, b in zip(ROWS, BETA.ravel(), strict=True)]
    ),
    "units": CLEAN.replace("\n", "\n-,-,-,dB\n", 1),
    "units of 1": CLEAN.replace("\n", "\n1,1,1,[dB]\n", 1),
    "dB only in the units": CLEAN.replace("gain_db\n", "gain\n#,#,#,dB\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "Markdown table": "".join(
        f"| {line.replace(',', ' | ')} |\n"
        for line in CLEAN.replace("\n", "\n---,:-:,---,--:\n", 1).split()
    ),
    "no angles": CLEAN.replace("\n", ",\n").replace(",\n", ",angle_deg\n", 1),
    "Unicode minus": CLEAN.replace("-", "\u2212"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_forms_of_csv(tmp_path, form, encoding):
    (path := tmp_path / "g.csv").write_text(FORMS[form], encoding, newline="\r\n")
    np.testing.assert_allclose(read_gains(path).gains, BETA[None], rtol=1e-14)


@pytest.mark.parametrize(
    ("units", "words"),
    [
        ("-,-,-,linear,deg", "not dB"),
        ("-,-,-,dB,rad", "radians"),
        ("0,0,0,1,", "angle_deg is empty"),
    ],
)
def test_a_second_row_that_contradicts_the_table_is_refused(tmp_path, units, words):
    (path := tmp_path / "g.csv").write_text(f"bs,cell,user,gain_db,angle_deg\n{units}\n0,0,1,-3,1")
    with pytest.raises(ValueError, match=rf"g\.csv:2: .*{words}"):
        read_gains(path)


def test_arrays(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(BETA))
    savemat(tmp_path / "b.mat", {"beta": BETA, "note": 1})
    savemat(tmp_path / "one-user.mat", {"B": BETA[:, :, 0]})
    assert read_gains(tmp_path / "a.npy").digest == read_gains(tmp_path / "b.mat").digest
    assert (read_gains(tmp_path / "b.mat").gains == BETA).all()
    assert (read_gains(tmp_path / "one-user.mat").gains == BETA[None, :, :, :1]).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1,2,0,-10.9\n", ""), "bs 1, cell 2, user 0 is missing"),
        (CLEAN + "0,0,1,3.0\n", r"g.csv:20: bs 0, cell 0, user 1 is repeated \(see line 3\)"),
        (CLEAN.replace("-5.6", "NaN"), "g.csv:4: bs 0, cell 1, user 0 is 'NaN'"),
        (CLEAN.replace("-5.6", "inf"), "is 'inf'"),
        (CLEAN.replace("gain_db", "gain"), "name the column gain_db"),
        (CLEAN.replace(".", ","), "separate the columns by semicolons"),
        (CLEAN + "0,0,1e15,1.0\n", "is missing, and"),
        (CLEAN.replace("user", "ue"), "found no header"),
        (table("bs cell user gain_db", ROWS[:12]), "2 base stations and 3 cells"),
        (np.where(BETA > 5, np.inf, BETA), r"entry \[1, 1, 1\] \(counted from 0\) is inf"),
        (10 * np.log10(BETA), "not in dB"),
        (BETA * 0, "gain of 0 to its own"),
        (BETA[0], r"shape \(3, 2\)"),
        (np.array([{}]), "can't be read"),
    ],
    ids=lambda each: each[:30] if isinstance(each, str) else "array",
)
def test_bad_tables(tmp_path, content, message):
    path = tmp_path / ("g.csv" if isinstance(content, str) else "g.npy")
    path.write_text(content) if isinstance(content, str) else np.save(path, content)
    with pytest.raises(SweepError, match=message):
        load_sweep({"system": {"gains": path}, "methods": ["tp-ls"]})


def test_a_table_of_the_rings_gains_gives_the_rings_results_at_any_scale(tmp_path):
    beta = reference.draw_gains(reference.parameters(power_control="none"), None).reshape(7, 7, 5)
    np.save(tmp_path / "g.npy", beta * 1e-12)
    methods = [
        "sp-iterative",
        "hybrid",
        "tp-joint",
        "tp-evd",
        {"method": "sp-ls", "combiner": "mmse"},
    ]
    for control, snr_db in (("inversion", 10), ("none", 130)):
        ring = simulate({"placement": "ring", "power_control": control}, methods, blocks=20)
        system = {"gains": tmp_path / "g.npy", "power_control": control, "snr_db": snr_db}
        read = simulate(system, methods, blocks=20)
        for i in range(len(methods)):
            assert value(read, "sinr_uatf_db", i) == pytest.approx(
                value(ring, "sinr_uatf_db", i), abs=0.01
            )


def test_each_drop_of_a_table_is_used_once(tmp_path):
    rows = [[d + 1, *r[:3], float(r[3]) - d * (r[0] != r[1])] for d in range(70) for r in ROWS]
    (tmp_path / "g.csv").write_text(table("drop bs cell user gain_db", rows))
    (tmp_path / "s.yaml").write_text(
        "system: {gains: g.csv, cells: 4}\nmethods: [tp-ls]\nsamples: {drops: 71}"
    )
    system = {"gains": tmp_path / "g.csv", "uplink_symbols": 4}
    first = value(simulate(system, ["tp-ls"], drops=1, blocks=1), "sir_rx_db")
    for blocks in (1, 1001):  # long drops are split into ranges of blocks
        found = simulate(system, ["tp-ls"], blocks=blocks)
        assert set(found.drops) == {70}
        assert value(found, "sir_rx_db") == pytest.approx(first + 2 * 34.5)
    with pytest.raises(SweepError, match=r"(?s)cells: the gain table has 3.*has 70 drops"):
        load_sweep(tmp_path / "s.yaml")


@pytest.mark.filterwarnings("ignore")
def test_the_sir_is_a_ratio_and_a_table_that_looks_wrong_gets_a_note(tmp_path):
    def system(sign, shift):
        rows = [[*r[:3], sign * float(r[3]) + shift] for r in ROWS]
        (path := tmp_path / f"{sign}{shift}.csv").write_text(table("bs cell user gain_db", rows))
        return {"gains": path, "power_control": "none", "measured_cells": 3}

    squares = {tuple(map(int, r[:3])): 10 ** (float(r[3]) / 5) for r in ROWS}
    others = [sum(v for (b, c, _), v in squares.items() if b == j != c) for j in range(3)]
    expected = np.mean([10 * np.log10(v / others[b]) for (b, c, _), v in squares.items() if b == c])
    for shift in (0, -110):
        found = simulate(system(1, shift), ["tp-ls"], blocks=2)
        assert value(found, "sir_rx_db") == pytest.approx(expected)

    def notes(*change):
        return " ".join(load_sweep({"system": system(*change), "methods": ["tp-ls"]}).notes)

    assert not notes(1, 0)
    assert "raise snr_db" in notes(1, -110)
    assert "path losses" in notes(-1, 110)
