"""One self-contained HTML report, and the folder of all that a launch produces."""

import base64
import contextlib
import os
import shlex
import struct
from pathlib import Path

import jinja2
import pandas as pd

from spsim.errors import SweepError
from spsim.report import text
from spsim.report.compare import compare
from spsim.report.export import as_csv
from spsim.report.figures import Picture, pictures
from spsim.report.panels import Panel, panels
from spsim.report.results import Results
from spsim.store.files import write_atomically

_MOST_ROWS = 2000


def baseline_comparison(results: Results, shown: list[Panel]) -> pd.DataFrame | None:
    """On the headline metrics and on those of the panels, if the sweep names a baseline."""
    found = []
    metrics = [*(p.metric for p in shown if p.kind == "differences"), *results.headline_metrics()]
    for metric in dict.fromkeys(metrics) if results.record.baseline else ():
        with contextlib.suppress(SweepError):  # the baseline lacks this one
            found.append(compare(results, results.record.baseline, metric))
    return pd.concat(found, ignore_index=True) if found else None


def html(results: Results, figures: list[Picture], comparison: pd.DataFrame | None) -> bytes:
    launch = results.launch
    assert launch is not None
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    metrics = [name for name in results.table["metric"].unique() if name != "bits"]
    width = {p.name: struct.unpack(">I", p.png[16:20])[0] / 300 for p in figures}
    file, store = (os.path.relpath(path) for path in (launch.sweep_file, launch.store))
    page = template.render(
        id=launch.id,
        record=launch.record,
        figures=[(p.caption, width[p.name], base64.b64encode(p.png).decode()) for p in figures],
        comparison=None if comparison is None else text.comparison_rows(comparison),
        overview=text.overview(results, results.headline_metrics()),
        everything=text.overview(results, metrics),
        notes=text.footnotes(results, metrics),
        most_rows=_MOST_ROWS,
        sweep=launch.sweep_file.read_text(encoding="utf-8"),
        command=shlex.join(["spsweep", "launch", file, "--store", store]),
    )
    return page.encode()


def write_figures(figures: list[Picture], folder: Path) -> None:
    for picture in figures:
        write_atomically(folder / f"{picture.name}.png", picture.png)
        write_atomically(folder / f"{picture.name}.pdf", picture.pdf)


def write_outputs(results: Results) -> None:
    """The table, the comparison, the figures and the report, into the launch's `report` folder."""
    assert results.launch is not None
    folder, shown = results.launch.folder / "report", panels(results)
    write_atomically(folder / "table.csv", as_csv(results.table))
    comparison = baseline_comparison(results, shown)
    if comparison is not None:
        write_atomically(folder / "comparison.csv", as_csv(comparison))
    figures = pictures(results, shown)
    write_figures(figures, folder / "figures")
    write_atomically(folder / "report.html", html(results, figures, comparison))
