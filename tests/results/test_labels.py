"""A label means the same in every format, or the user is told what a format can't show."""

import json
import re
import subprocess
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spsim.errors import LabelWarning
from spsim.results.report.render import labels

from helpers import program

MATH = r"$\rho^2=\frac{1}{2}$, $\sqrt{M}$"
LETTERS = "Łódź µ ½ — x² Ωą"
FORMULAS = [
    (MATH, "ρ²=1/2, √M"),
    (r"$P_\max$", "P_max"),
    (r"$\frac{a+b}{2}M$", "((a+b)/2)M"),
    (r"$\frac{1}{2M}$", "1/(2M)"),
    (r"$\sqrt{M+1}$", "√(M+1)"),
    (r"$\sqrt[3]{M}$", "³√M"),
    (r"$10^{-3}$", "10⁻³"),
    (r"$2^{K+1}$", "2^(K+1)"),
    (r"$\hat{h}_{k}$", "h\u0302_k"),
    (r"$\log_2 M$", "log₂M"),
    (r"$\tau\leq K$", "τ≤K"),
    (r"$\mathbb{C}^{M\times K}$", "ℂ^(M×K)"),
    (r"$\text{a b}$", "a b"),
    ("$a<b$ 50%", "a<b 50%"),
]


def sweep_of(labels, **more):
    methods = [{"method": "tp-ls", "label": label} for label in labels]
    grid = {"antennas": [20, 40]}
    sweep = {
        "system": {"cells": 3, "users": 2},
        "grid": grid,
        "methods": methods,
        "samples": {"drops": 3},
    }
    return sweep | {"metrics": ["sinr_db"]} | more


@pytest.mark.parametrize(("label", "text"), FORMULAS)
def test_mathematics_keeps_its_meaning_on_one_line(label, text):
    assert labels.for_text(label) == text
    assert not [kind for kind in ("drawn", "tex", "html") if labels.not_shown([label], kind)]


def test_the_reports_charts_have_true_scripts_and_no_markup_of_the_users():
    assert labels.for_html(MATH) == "ρ<sup>2</sup>=1/2, √M"
    assert labels.for_html("$P_\\max$\n<b>$a<b$") == "P<sub>max</sub><br>&lt;b&gt;a&lt;b"


@given(st.text(st.sampled_from("$\\{}^_ a1%#&<\né中½") | st.characters(codec="utf-8"), max_size=12))
def test_any_label_stays_text(label):
    tex = re.sub(r"\\.", "", labels.for_latex(label))
    assert tex.isascii()
    assert tex.count("{") == tex.count("}")
    assert tex.count("$") % 2 == 0
    assert not set("%#&\n") & set(tex)
    assert "<" not in re.sub("</?su[bp]>|<br>", "", labels.for_html(label))
    assert "\n" not in labels.for_text(label)


@pytest.mark.parametrize(
    ("label", "suffix", "said"),
    [
        ("中", "svg", "no font for 中"),
        ("Ж", "tex", "no font for Ж"),
        (r"$\binom{n}{k}$", "html", "can't typeset"),
        (r"$\nosuch{x}$", "svg", "appears as typed"),
    ],
)
def test_the_user_is_told_what_a_format_cannot_show(stored, spsweep, tmp_path, label, suffix, said):
    stored(sweep_of([label]))
    spsweep("report", "--out", str(out := tmp_path / f"f.{suffix}"))
    (note,) = (line for line in spsweep.said.splitlines() if said in line)
    assert note.startswith("note: ")
    assert label in note
    if suffix != "svg":
        assert said.removeprefix("can't") in out.read_text()


@pytest.mark.slow
def test_latex_compiles_odd_labels_and_far_zooms(stored, spsweep, tmp_path):
    labels = [*(label for label, _ in FORMULAS), "TP\nreuse 1", LETTERS]
    grid = {"antennas": [16, 32, 64, 10000]}
    stored(sweep_of(labels, grid=grid))
    few = {"metric": "sinr_db", "methods": labels[-2:]}
    panels = [
        {"metric": "rate", "title": "two\nlines", "x_label": "a\nb"},
        few | {"x_scale": "linear", "x_limits": [16, 64]},
        few | {"y_limits": [1, 1.001]},
        few | {"metric": "ber", "y_limits": [0.1, 0.1001], "x_limits": [16, 17]},
        few | {"kind": "cdf", "x_limits": [0, 0.001]},
    ]
    (dashboard := tmp_path / "d.json").write_text(json.dumps({"panels": panels}))
    spsweep("report", "--out", str(tmp_path / "f.tex"), "--dashboard", str(dashboard))
    assert "note:" not in spsweep.said
    spsweep("export", "--out", str(tmp_path / "f-table.tex"))
    inputs = "\n\n".join(rf"\input{{{path.name}}}" for path in tmp_path.glob("f-*.tex"))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage[paperwidth=20in,paperheight=20in]{geometry}"
        r"\usepackage{pgfplots,booktabs}\pgfplotsset{compat=1.16}"
        rf"\begin{{document}}{inputs}\end{{document}}"
    )
    command = [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    text = subprocess.check_output([program("pdftotext"), tmp_path / "paper.pdf", "-"], text=True)
    assert all(part in text for part in ("reuse 1", "—", "√", "max"))
    assert not [part for part in ("U+", "frac", "$") if part in text]


def test_letters_that_latex_has_are_not_written_as_codes():
    assert labels.for_latex("Ł µ ½ —") == r"\L{} \ensuremath{\mu } \ensuremath{\frac{1}{2}} ---{}"
    with warnings.catch_warnings(action="error", category=LabelWarning):
        for kind in ("drawn", "tex", "html"):
            labels.warn_if_not_shown([LETTERS], kind)
