"""Sweep files as people type them."""

import codecs
import json
import re

import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from spsim import SweepError
from spsim.commands.init import init
from spsim.files.bundled import bundled
from spsim.model.settings import DECLARED as PARAMETERS
from spsim.results.store.files import place
from spsim.sweep import schema
from spsim.sweep.load import load_sweep
from spsim.sweep.resolved import SWEEP_FILE, resolved_files

from helpers import EXAMPLES, ROOT

CLEAN = """\
# Größe
system:
  modulation: 4-qam
  placement: ring
grid:
  snr_db: [-10, -8, -6]
  antennas: [50, 100]
methods:
  - tp-ls
  - {method: sp-ls, modulation: 16-qam}
samples:
  blocks: 10000
"""
SHIPPED = [*bundled("sweeps").values(), *sorted(EXAMPLES.glob("*.yaml"))]
SHIPPED.remove(EXAMPLES / "channel-file.yaml")  # `test_channel_files` makes its data first


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, *changes, name="s.yaml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_sweep(name, changes)

    return read


def essence(sweep):
    points = [(p.coordinates, p.methods, p.drops, p.blocks) for p in sweep.points]
    return sweep.seed, [m.label for m in sweep.methods], points, sweep.until, sweep.dashboard


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("10000", count) for count in ("1e4", "10_000", "1.0E+4", "'10000'")),
        *(
            ("[-10, -8, -6]", axis)
            for axis in (
                "-10:2:-6",
                "[-10:2:-5]",
                "-10 : 2 : -6",
                "[\u221210, \u20138, -6.0]",
                "[-10 -8 -6]",
                "[-10:2:-8, -6]",
                "{from: -10, to: -6, step: 2}",
                "{from: -10, to: -6, points: 3}",
            )
        ),
        ("[50, 100]", "{from: 50, to: 100, points: 2, log: true}"),
        ("4-qam", "QPSK"),
        ("16-qam", "16QAM"),
        ("tp-ls", "TP_LS"),
        ("placement: ring", "Placement:\tRing\t# a tab"),
        ("  placement", "\xa0\xa0placement"),
        ("\n", "\r\n"),
        ("{method: sp-ls,", "{<<: {method: sp-ls},"),
    ],
)
def test_other_spellings(load, old, new):
    assert essence(load(CLEAN.replace(old, new))) == essence(load(CLEAN))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_other_encodings(load, encoding):
    assert essence(load(CLEAN.replace("\n", "\r\n").encode(encoding))) == essence(load(CLEAN))


@pytest.mark.parametrize("fence", ["```", "```yaml", "~~~ yml"])
def test_a_file_pasted_with_its_code_fence(load, fence):
    assert essence(load(f"{fence}\n{CLEAN}{fence[:3]}\n")) == essence(load(CLEAN))
    with pytest.raises(SweepError, match=r"s\.yaml:5: placement"):
        load(f"{fence}\n{CLEAN.replace('ring', 'rung')}{fence[:3]}")


@pytest.mark.parametrize(
    ("typed", "rates"),
    [
        ("948/1024", [948 / 1024]),
        ("[1/3, 2 / 3, ¾]", [1 / 3, 2 / 3, 0.75]),
        ("[1/4 1/2]", [0.25, 0.5]),
        ("1/3:1/6:5/6", [1 / 3, 0.5, 2 / 3, 5 / 6]),
    ],
)
def test_fractions(load, typed, rates):
    text = f"grid:\n  code_rate: {typed}\nmethods: [tp-ls]\nsystem: {{uplink_symbols: 401}}"
    assert list(load(text).grid["code_rate"]) == rates
    with pytest.raises(SweepError, match="can't have 0 below the line"):
        load(text.replace(typed, "1/0"))


def test_json_and_python_values(load):
    document, clean = yaml.safe_load(CLEAN), essence(load(CLEAN))
    text = codecs.BOM_UTF8 + json.dumps(document, indent="\t").encode()
    assert essence(load(text, name="s.json")) == clean
    document["grid"] = {"snr_db": range(-10, -5, 2), "antennas": np.array([50.0, 100.0])}
    assert essence(load_sweep(document)) == clean
    emoji = json.dumps({"methods": [{"method": "tp-ls", "label": "📡"}]})
    assert load(emoji, name="s.json").methods[0].label == "📡"


def test_ranges_end_where_matlab_ends_them(load):
    grid = load(
        "methods: sp-ls\ngrid: {data_fraction: 0.1:0.1:0.3, snr_db: 20:-10:-5, users: 1:3}"
    ).grid
    assert grid == {"data_fraction": (0.1, 0.2, 0.3), "snr_db": (20, 10, 0), "users": (1, 2, 3)}


def test_set(load):
    changes = "snr_db=\u22125", "users=2:3", "blocks=1e3", "samples.drops=4", "modulation=64QAM"
    sweep = load(CLEAN, *changes, "seed=0", "system.antennas=7", "name=a: b #c", "methods=[hybrid]")
    assert sweep.grid == {"snr_db": (-5,), "users": (2, 3)}
    assert (sweep.seed, sweep.name, sweep.points[0].drops, sweep.points[0].blocks) == (
        0,
        "a: b #c",
        4,
        1000,
    )
    (s,) = sweep.points[0].methods
    assert (s.method, s.antennas, s.modulation) == ("hybrid", 7, "64-qam")
    with pytest.raises(
        SweepError, match=r"(?s)--set: oops: write KEY=VALUE.*--set: M: .*'antennas'"
    ):
        load(CLEAN, "M=3", "oops")


def test_defaults_labels_and_notes(load):
    sweep = load(
        "system: {cells: 19, uplink_symbols: 40, antennas_per_user: 3}\n"
        "grid: {placement: [ring, uniform]}\n"
        "methods: [sp-ls, {method: tp-ls, pilot_reuse: 3, iterations: 2}]"
    )
    assert sweep.name == "s"
    assert [m.label for m in sweep.methods] == ["sp-ls", "tp-ls pilot_reuse=3 iterations=2"]
    assert [p.drops for p in sweep.points] == [1, 200]
    s = sweep.points[0].methods[1]
    assert (s.antennas, s.coherence_symbols, s.iterations) == (15, 80, 4)
    assert "SP pilots follow reuse 7" in sweep.notes[0]
    assert sweep.notes[1] == "tp-ls ignores iterations=2."


def test_likely_slips_get_a_note(load):
    sweep = load("grid: {ring_radius_m: [200, 400]}\nmethods: [sp-joint]\nsamples: {blocks: 19}")
    assert sweep.notes == [
        "'sp-joint' has a SINR only from 20 blocks a drop.",
        "ring_radius_m has no effect without placement: ring.",
    ]
    with pytest.raises(SweepError, match="log: true"):
        load("grid:\n  antennas: logspace(1,3,5)\nmethods: [tp-ls]")


def test_all_problems_are_reported_at_once_with_their_places(load):
    text = """\
system:
  M: 100
  antenas: 5
  snr_db: 10 dB
  cells: 3
  cells: 4
  measured_cells: 4
  uplink_symbols: 15
methods:
  - sp-itrative
  - {method: tp-ls, pilot_reuse: 3, label: A}
  - {method: sp-ls, label: A}
  - {method: sp-ls, Cu: 3}
blocks: 5
"""
    with pytest.raises(SweepError) as caught:
        load(text)
    expected = [
        "2: M: the paper's M is set with 'antennas'",
        "3: antenas: unknown key in 'system'; did you mean 'antennas'?",
        "4: snr_db: '10 dB' is not a number: leave out the unit",
        "6: cells: repeated (see line 5)",
        "7: measured_cells: 4 measured cells of 3",
        "10: method: 'sp-itrative' is not known: did you mean 'sp-iterative'?",
        "11: pilot_reuse: for 'A', τ = 3 × 5 pilot symbols leave none of the 15",
        "12: label: 'A' is used at s.yaml:11 too",
        "13: Cu: the paper's Cu is set with 'uplink_symbols'",
        "14: blocks: this belongs under 'samples'",
    ]
    for line, start in zip(str(caught.value).splitlines(), expected, strict=True):
        assert line.startswith(f"s.yaml:{start}")


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("system: {users: 2.5}", "must be a whole number"),
        ("system: {snr_db: '2,5'}", "decimal point"),
        ("system: {snr_db: .nan}", "not a number"),
        ("system: {antennas: [1, 2]}", "several under 'grid'"),
        ("system: {antennas: 9, antennas_per_user: 2}", "keep one"),
        ("system: {antennas:100}", "space after the colon"),
        ("system:\n\tcells: 3", "spaces, not tabs"),
        ("system: {pilot_reuse: 2}", "take reuse 1, 3, 4, 7"),
        ("system: {cells: 128}", "from 1 to 127"),
        ("system: {coherence_symbols: 50}", "raise coherence_symbols"),
        ("system: {placement: table}", "add gains"),
        ("system: {placement: ring, ring_radius_m: 1200}", "outside the cell"),
        ("system: {placement: ring, ring_radius_m: 990, shadowing_db: 1}", "leaves the cell"),
        ("system: {modulation: gaussian}\nmethods: [sp-iterative]", "its loop diverges"),
        ("system: {sp_reuse: 7, uplink_symbols: 30}\nmethods: [sp-ls]", "don't fit"),
        ("system: {antennas: 5, combiner: zf}", "more antennas than"),
        ("system: {cells: 3, managed_cells: 4}\nmethods: [hybrid]", "manage fewer"),
        ("methods: [{method: tp-ls, antennas: 3}]", "all methods share"),
        ("grid: {antennas: [10, 10]}", "given 2 times"),
        ("grid: {antennas: 50:500:50}", "never leads|start:step:stop|^$"),
        ("grid: {antennas: 50:500:100}", "start:step:stop"),
        ("grid: {antennas: 10 000}", "not a number"),
        ("grid: {antennas: {from: 1, to: 5}}", "write {from, to, step}"),
        ("samples: {until: {metric: sp_share, relative: 0.1}}", "no method here has sp_share"),
        ("samples: {until: {metric: ber}}", "relative"),
        ("baseline: tp", "use one of 'tp-ls'"),
        ("dashboard: {panels: [{kind: map}]}", "needs sp_share"),
        ("dashboard: {panels: [{metric: ber, x: snr_db}]}", "'snr_db' is not known"),
        ("dashboard: nothing", "neither a file nor"),
        ("name: !!python/object/apply:os.getcwd []", "tags are not read"),
        ("name: Gr\udcf6\udcdfe", "legacy code page"),
        # Limits, met before anything is expanded.
        ("#" * (1 << 20), "limit of 1 MiB"),
        ("a: " + "[" * 5000, "nested deeper"),
        (BOMB, "limit of 100,000 values"),
        ("a: &a [*a]", "must follow a whole &a"),
        ("grid: {snr_db: 0:1e-30:10}", "limit of 20,000 points"),
        (
            "grid: {antennas: 1:10000, snr_db: 0:0.01:100, users: 1:1000}",
            "over the limit of 20,000",
        ),
        ("system: {cells: 127, users: 500, uplink_symbols: 1000}", "1 GiB of memory"),
    ],
    ids=lambda text: ascii(text[:40]),
)
def test_refusals(load, text, message):
    text += "" if "methods" in text else "\nmethods: [tp-ls]"
    with pytest.raises(SweepError, match=message):
        load(text.encode(errors="surrogateescape"))


KEYS = st.sampled_from(
    [*PARAMETERS, "method", "from", "to", "step", "until", "metric", "panels", "kind"]
)
LEAVES = st.none() | st.booleans() | st.integers(-2, 9) | st.floats() | st.text(max_size=6)
WORDS = st.sampled_from(["tp-ls", "hybrid", "table", "ber", "1:3", "heatmap"])
VALUES = st.recursive(
    LEAVES | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
)
SECTIONS = st.sampled_from(
    ["system", "grid", "methods", "samples", "dashboard", "seed", "baseline"]
)


@given(st.dictionaries(SECTIONS, VALUES, max_size=3))
def test_any_input_gives_a_sweep_or_a_message_with_a_place(document):
    try:
        assert load_sweep({"methods": ["hybrid"]} | document).points
    except SweepError as error:
        assert str(error).startswith("sweep: ")


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_sweeps_meet_the_schema_and_can_be_written_out_and_read_again(path, tmp_path):
    sweep = load_sweep(path)
    for name, content in resolved_files(sweep).items():
        place(tmp_path / name, content)
    assert essence(load_sweep(tmp_path / SWEEP_FILE)) == essence(sweep)
    for file in (path, tmp_path / SWEEP_FILE):
        jsonschema.validate(yaml.safe_load(file.read_text()), json.loads(schema.json_schema()))


@pytest.mark.parametrize(
    "wrong",
    [
        {"system": {"M": 3}},
        {"system": {"cells": 0}},
        {"methods": ["tp-lms"]},
        {"grid": {"users": "many"}},
    ],
)
def test_the_schema_finds_mistakes(wrong):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"methods": ["TP-LS"]} | wrong, json.loads(schema.json_schema()))


def test_the_reference_and_the_schema_in_docs_are_current():
    assert (ROOT / "docs/parameters.md").read_text() == schema.reference_page(), "run make docs"
    assert (ROOT / "docs/sweep.schema.json").read_text() == schema.json_schema(), "run make docs"


def test_init_writes_a_sweep_whose_suggestions_are_valid_too(load, tmp_path):
    init("mine")
    text = (tmp_path / "mine.yaml").read_text()
    assert len(load(text).points) == 4
    assert (tmp_path / schema.SCHEMA_FILE).exists()
    assert len(load(re.sub(r"(?m)^(  )# |^# (?=baseline|metrics)", r"\1", text)).points) == 8
    with pytest.raises(SweepError, match="exists already"):
        init("mine.yaml")
    init("fig2")
    assert essence(load_sweep("fig2.yaml")) == essence(load_sweep("fig2"))
