"""Writes figures as pgfplots code with their data inside, and tables for booktabs."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator

from spsim.kernels.arrays import Array
from spsim.results.report.charts import model
from spsim.results.report.charts.model import Axis, Chart, FigureSpec, HeatMap, Series
from spsim.results.report.render.clipping import clipped, data_limits, in_view, with_both_limits
from spsim.results.report.render.labels import for_latex, not_shown, warn_if_not_shown, wrapped
from spsim.results.report.style import LineStyle
from spsim.results.report.text import Rows
from spsim.sweep.dashboard.keys import CORNERS
from spsim.sweep.dashboard.markers import DASHES, MARKERS

_CIVIDIS = "rgb255=(0,34,78) rgb255=(67,78,108) rgb255=(125,124,120) rgb255=(188,174,108) rgb255=(254,232,56)"  # fmt: skip  # noqa: E501
_GRIDS = {"lines": "grid=major", "bars": "xmajorgrids, log origin=infty", "map": "axis equal image"}
_HEAD = r"""% \input this file. It needs \usepackage{pgfplots} and \pgfplotsset{compat=1.16}.
\begin{tikzpicture}[font=\footnotesize]"""


def _colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code[1:])
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _text(text: str) -> str:
    return "{" + for_latex(text, r"\\") + "}"


def _table(**columns: Array) -> str:
    rows = zip(*columns.values(), strict=True)
    lines = (" ".join(f"{value:.7g}" for value in row) for row in rows)
    return "table {\n" + "\n".join([" ".join(columns), *lines]) + "\n}"


def _points(chart: Chart, x: Array, y: Array) -> str:
    x, y, _ = clipped(chart, x, y)
    return _table(x=x, y=y)


def _line(line: LineStyle) -> str:
    fill = _colour(line.colour if line.filled else "#FFFFFF")
    marks = f"mark options={{solid, fill={fill}}}, mark={MARKERS[line.marker].pgfplots}"
    return f"color={_colour(line.colour)}, {DASHES[line.dash].pgfplots}, {marks}"


def _axis(name: str, axis: Axis, letters: int) -> Iterator[str]:
    yield f"{name}label={_text(wrapped(axis.title, letters))}, {name}label style={{align=center}}"
    if axis.log:
        yield f"{name}mode=log"
    if axis.limits:
        yield f"{name}min={min(axis.limits):.7g}, {name}max={max(axis.limits):.7g}"
        yield f"{name} dir={'reverse' if axis.limits[0] > axis.limits[1] else 'normal'}"
    pairs = zip(axis.ticks, axis.names, strict=True)
    if ticks := {tick: text for tick, text in pairs if in_view(axis, tick)}:
        yield f"{name}tick={{{','.join(f'{tick:.7g}' for tick in ticks)}}}"
        yield f"{name}ticklabels={{{','.join(map(_text, ticks.values()))}}}"
        yield f"{name}ticklabel style={{align={'center' if name == 'x' else 'right'}}}"


def _adapted_axis(chart: Chart, name: str) -> Axis:
    """Return the axis 'x' or 'y', adapted if it is logarithmic and short.

    There pgfplots would write ticks such as 10^−0.8, and on a very short one it would overflow.
    """
    axis: Axis = getattr(chart, name)
    low, high = sorted(data_limits(chart, name))
    if not (axis.log and 0 < high < 300 * low):
        return axis
    if not axis.ticks:
        locator = LogLocator(subs=(1, 2, 5)) if high > 5 * low else MaxNLocator(4)
        ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
        axis = axis.with_ticks(ticks)
    if 25 * np.log(high / low) < abs(np.log(high)):
        return replace(axis, log=False, limits=axis.limits or (low, high))
    return axis


def _series(s: Series, chart: Chart) -> Iterator[str]:
    colour = _colour(s.style.colour)
    if s.role in model.EDGE_ARROWS:
        end, anchor = (0, "south") if s.role == "below" else (1, "north")
        inside = data_limits(chart, "y")[0]
        anchors = _points(chart, s.x, np.full(len(s.x), inside))
        yield rf"\addplot[draw=none, forget plot, update limits=false] {anchors};"
        for x in s.x:
            if in_view(chart.x, x):
                place = f"{{axis cs:{x:.7g},{inside:.7g}}} |- {{rel axis cs:0,{end}}}"
                style = f"text={colour}, anchor={anchor}, inner sep=1pt"
                yield rf"\node[{style}] at ({place}) {{{model.EDGE_ARROWS[s.role]}}};"
    elif s.role == "bar" and s.band:
        bar = f"xbar, bar shift=0pt, bar width=8pt, draw=none, fill={colour}, forget plot"
        yield rf"\addplot[{bar}] {_points(chart, s.y, s.x)};"
        yield rf"\addplot[mark=|, forget plot] {_points(chart, np.ravel(s.band), s.x.repeat(2))};"
    else:
        for x, y in s.band_outlines(log=chart.y.log):
            style = f"draw=none, fill={colour}, fill opacity=0.2"
            if len(x) == 2:
                style = f"draw={colour}, opacity=0.4, line width=2pt"
            yield rf"\addplot[{style}, forget plot] {_points(chart, x, y)};"
        x, y, places = clipped(chart, s.x, s.y)
        style = _line(s.style) + (", only marks, mark size=0.9pt" if s.role == "dots" else "")
        if s.marks is not None:
            style += f", mark indices={{{','.join(str(places[i] + 1) for i in s.marks)}}}"
        if np.isfinite(s.y).any():
            yield rf"\addplot[{style}, forget plot] {_table(x=x, y=y)};"


def _cells(cells: HeatMap) -> tuple[str, str]:
    """Return the axis options and the plot command of a heat map."""
    to = np.log10 if cells.scale.log else np.asarray
    low, high = to(np.array(cells.scale.limits))
    title = (r"$\log_{10}$ " if cells.scale.log else "") + for_latex(cells.scale.title)
    options = f"colorbar, colormap={{cividis}}{{{_CIVIDIS}}}, colorbar style={{ylabel={{{title}}}}}"
    options += f", point meta min={low:.7g}, point meta max={high + 1 if high == low else high:.7g}"
    rows = []
    for y, x in np.argwhere(np.isfinite(cells.values)):
        value, corners = to(cells.values[y, x]), complex(x, y) + model.CELL_CORNERS
        rows += [f"({z.real},{z.imag}) [{value:.7g}]" for z in corners]
    style = "patch, patch type=rectangle, shader=flat, point meta=explicit, forget plot"
    return options, rf"\addplot[{style}] coordinates {{{' '.join(rows)}}};" if rows else ""


def _legend(spec: FigureSpec) -> Iterator[str]:
    entries = {}
    for chart in spec.charts:
        for patch in chart.patches:
            entries[patch.label] = f"area legend, fill={_colour(patch.colour)}"
        for s in sorted(chart.series, key=lambda s: bool(s.owner)):
            if s.role in model.EDGE_ARROWS:
                entries[s.label] = (
                    f"only marks, mark=text, text mark={{{model.EDGE_ARROWS[s.role]}}}"
                )
            elif s.role != "bar":
                line = LineStyle(model.GREY, dash="--") if s.role == "theory" else s.style
                entries[s.label] = _line(line) + (", only marks" if s.role == "dots" else "")
    for label, style in entries.items():
        if label and spec.legend != "none":
            yield rf"\addlegendimage{{{style}}}\addlegendentry{_text(wrapped(label, 48))}"


def _legend_place(spec: FigureSpec) -> str:
    if spec.legend in CORNERS:
        north, west = "upper" in spec.legend, "left" in spec.legend
        return f"legend pos={'north' if north else 'south'} {'west' if west else 'east'}"
    places = {
        "above": "at={(0,1)}, anchor=south west, yshift=16pt",
        "right": "at={(1,1)}, anchor=north west, xshift=4pt",
    }
    drop = 32 + 10 * spec.extra_lines
    below = f"at={{(0,0)}}, anchor=north west, xshift=-20pt, yshift=-{drop}pt"
    place = places.get(spec.legend, below)
    longest = max((len(s.label) for chart in spec.charts for s in chart.series), default=16)
    columns = 1 if spec.legend == "right" else max(int(spec.inches / (0.6 + 0.06 * longest)), 1)
    return f"legend columns={columns}, legend style={{draw=none, column sep=3pt, {place}}}"


def _chart(spec: FigureSpec, index: int) -> Iterator[str]:
    chart, (row, column) = with_both_limits(spec.charts[index]), divmod(index, spec.columns)
    chart = replace(chart, x=_adapted_axis(chart, "x"), y=_adapted_axis(chart, "y"))
    width, height = spec.inches / spec.columns, spec.plot_height
    longest = max(map(len, chart.y.names), default=0)  # a short tick fits the usual margin
    margin = 0.65 + 0.06 * (longest if chart.shape == "bars" else max(longest - 4, 0))
    margin += 0.15 * chart.y.title.count("\n") + (0.95 if chart.cells else 0)
    title = "\n".join(filter(None, [spec.title if index == 0 else "", chart.title]))
    letters, pitch = spec.letters, height + 0.2 + 0.13 * spec.extra_lines
    title = wrapped(title, letters)
    options = [
        f"scale only axis, width={max(width - margin, 0.8):.2f}in, height={height - 0.7:.2f}in",
        f"at={{({column * width:.2f}in,{-row * pitch:.2f}in)}}, unbounded coords=jump",
        f"title={_text(title)}, title style={{align=center}}, mark size=1.8pt",
        f"legend cell align=left, legend style={{cells={{align=left}}}}, {_legend_place(spec)}",
        _GRIDS.get(chart.shape, "axis on top"),
        "grid style={black!12}, /pgf/number format/1000 sep={}",
        *_axis("x", chart.x, letters),
        *_axis("y", chart.y, 40),
    ]
    more, cells = _cells(chart.cells) if chart.cells else ("", "")
    yield "\\begin{axis}[\n  " + ",\n  ".join(filter(None, [*options, more])) + "]"
    yield cells
    for patch in chart.patches:
        corners = np.append(patch.corners, patch.corners[0])
        outline = _points(chart, corners.real, corners.imag)
        yield rf"\addplot[black!45, fill={_colour(patch.colour)}, forget plot] {outline} -- cycle;"
    for series in chart.series:
        yield from _series(series, chart)
    left, bottom = (f"{data_limits(chart, name)[0]:.7g}" for name in "xy")
    is_bars, level = chart.shape == "bars", chart.reference_line
    if level is not None and in_view(chart.x if is_bars else chart.y, level):
        at, join = (f"{level},{bottom}", "|-") if is_bars else (f"{left},{level}", "-|")
        ends = (f"({{axis cs:{at}}} {join} {{rel axis cs:{end},{end}}})" for end in (0, 1))
        yield rf"\draw[black!70, very thin] {' -- '.join(ends)};"
    for x, y, text in chart.annotations:
        if not in_view(chart.y, y) or not (is_bars or in_view(chart.x, x)):
            continue
        bar = f"[anchor=west] at ({{rel axis cs:0,0}} |- {{axis cs:{left},{y}}})"
        place = bar if is_bars else f"[align=center] at (axis cs:{x},{y})"
        yield rf"\node{place} {_text(text)};"
    holder = {"below": (spec.rows - 1) * spec.columns, "right": spec.columns - 1}
    if index == holder.get(spec.legend, 0):
        yield from _legend(spec)
    yield r"\end{axis}"


def _remarks(texts: list[str]) -> list[str]:
    """Warn of what LaTeX can't show, and return the same as comments for the file."""
    warn_if_not_shown(texts, "tex")
    return [f"% {' '.join(sentence.split())}" for sentence in not_shown(texts, "tex")]


def pgfplots(spec: FigureSpec) -> bytes:
    """Return a figure as the content of a .tex file."""
    body = (line for index in range(len(spec.charts)) for line in _chart(spec, index))
    lines = [*_remarks(spec.texts), _HEAD, *body, "\\end{tikzpicture}\n"]
    return "\n".join(filter(None, lines)).encode()


def booktabs(rows: Rows, notes: list[str]) -> bytes:
    """Return rows of text as the content of a .tex file, with the notes as comments."""

    def cell(text: str) -> str:
        if not re.fullmatch(r"[-+<\d][-+\d.e ±()to*]*", text) or not re.search(r"\d", text):
            return for_latex(text)
        number = re.sub(r"e([-+]?)0*(\d+)", r"{\\times}10^{\1\2}", text).replace("±", r"\pm")
        number = number.replace(" (", r"\;(").replace("to", r"\mbox{ to }").replace("*", "{}^*")
        return f"${number}$"

    head, *body = (" & ".join(map(cell, row)) + r" \\" for row in rows)
    lines = [r"% \input this file. It needs \usepackage{booktabs}. Intervals are 95%."]
    lines += _remarks([text for row in rows for text in row])
    lines += [f"% {for_latex(note)}" for note in notes]
    lines += [rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", "\\end{tabular}\n"]).encode()
