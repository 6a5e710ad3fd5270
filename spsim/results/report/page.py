"""Writes a launch's `report` folder, with its tables, figures and self-contained HTML page."""

import base64
import contextlib
import os
import shlex
from pathlib import Path

import jinja2
import pandas as pd

from spsim.errors import SweepError
from spsim.files.text import encodable
from spsim.results.report import text
from spsim.results.report.charts import all_figure_specs
from spsim.results.report.charts.model import FigureSpec
from spsim.results.report.compare import compare
from spsim.results.report.digest import digest
from spsim.results.report.export import as_csv, as_latex
from spsim.results.report.pairing import UNPAIRED
from spsim.results.report.panels import Panel, panels
from spsim.results.report.render import browser, labels, latex
from spsim.results.report.results import Results
from spsim.results.store.files import write_atomically

FIGURE_FORMATS = ("png", "pdf", "svg", "tex")
_MOST_ROWS = 2000


def baseline_comparison(results: Results, shown: list[Panel]) -> pd.DataFrame | None:
    """Return each method minus the sweep's baseline, or None if there is nothing to compare.

    It covers the headline metrics, and those of the panels that show differences.
    """
    found = []
    metrics = [*(p.metric for p in shown if p.kind == "differences"), *results.headline_metrics()]
    for metric in dict.fromkeys(metrics) if results.baseline else ():
        with contextlib.suppress(SweepError):  # the baseline lacks this one
            found.append(compare(results, results.baseline, metric))
    return pd.concat(found, ignore_index=True) if found else None


def figure_files(spec: FigureSpec, formats: tuple[str, ...] = FIGURE_FORMATS) -> dict[str, bytes]:
    """Return a figure's file content in each of the formats, by suffix."""
    from spsim.results.report.render import figures  # slow to load, and logging has no use for it

    drawn = tuple(kind for kind in formats if kind != "tex")
    found = figures.saved(spec, drawn) if drawn else {}
    return found | ({"tex": latex.pgfplots(spec)} if "tex" in formats else {})


def html(
    results: Results, pictures: list[tuple[FigureSpec, bytes]], comparison: pd.DataFrame | None
) -> bytes:
    """Return the report's page. `pictures` holds each figure with its PNG."""
    from plotly.offline import get_plotlyjs

    launch = results.stored
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    titles = [metric.title for metric in results.metrics.values()]
    marked = [*results.labels, *titles, *(spec.title for spec, _ in pictures)]
    marked = [each for each in marked if "$" in each]
    environment.filters["readable"] = lambda cell: labels.labels_as_text(str(cell), marked)
    texts = [each for spec, _ in pictures for each in spec.texts]
    labels.warn_if_not_shown(texts, "html")
    metrics = [name for name in results.table["metric"].unique() if name != "bits"]
    file, store = (os.path.relpath(path) for path in (launch.sweep_file, launch.store))
    live = [
        [browser.as_plotly(chart) for chart in spec.charts if chart.shape in ("lines", "bars")]
        for spec, _ in pictures
    ]
    page = environment.from_string(source).render(
        id=launch.id,
        record=launch.record,
        digest=digest(results),
        figures=[
            (spec, base64.b64encode(png).decode(), charts)
            for (spec, png), charts in zip(pictures, live, strict=True)
        ],
        not_shown=[s for kind in ("html", "drawn", "tex") for s in labels.not_shown(texts, kind)],
        plotly=get_plotlyjs() if any(live) else "",
        comparison=None if comparison is None else text.comparison_rows(comparison),
        unpaired="" if comparison is None or comparison["paired"].all() else UNPAIRED,
        overview=text.overview(results, results.headline_metrics()),
        everything=text.overview(results, metrics),
        notes=text.footnotes(results, metrics),
        most_rows=_MOST_ROWS,
        sweep=launch.sweep_file.read_text(encoding="utf-8"),
        command=shlex.join(["spsweep", "launch", file, "--store", store]),
    )
    return encodable(page).encode()


def write_outputs(results: Results) -> None:
    """Write the tables, the figures and the HTML page into the launch's `report` folder."""
    folder, shown = results.stored.folder / "report", panels(results)
    write_atomically(folder / "table.csv", as_csv(results.table))
    write_atomically(folder / "table.tex", as_latex(results.table))
    comparison = baseline_comparison(results, shown)
    if comparison is not None:
        write_atomically(folder / "comparison.csv", as_csv(comparison))
    pictures = []
    for spec in all_figure_specs(results, shown):
        files = figure_files(spec)
        pictures.append((spec, files["png"]))
        for kind, content in files.items():
            write_atomically(folder / "figures" / f"{spec.name}.{kind}", content)
    write_atomically(folder / "report.html", html(results, pictures, comparison))
