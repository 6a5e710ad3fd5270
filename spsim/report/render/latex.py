"""Figures as pgfplots code with their data inside, and results as a booktabs table."""

import re
from collections.abc import Iterator

import numpy as np

from spsim.arrays import Array
from spsim.dashboard.keys import CORNERS
from spsim.report.charts.model import GREY, Axis, Cells, Chart, Series, Sheet
from spsim.report.render.words import for_latex
from spsim.report.style import Look
from spsim.report.text import Rows

_MARKS = {
    "": "mark=none",
    "o": "mark=*",
    "s": "mark=square*",
    "^": "mark=triangle*",
    "D": "mark=diamond*",
    "P": "mark=oplus*",
    "X": "mark=otimes*",
    "<": "mark=triangle*, every mark/.append style={rotate=90}",
    ">": "mark=triangle*, every mark/.append style={rotate=-90}",
    "*": "mark=10-pointed star",
    "p": "mark=pentagon*",
    "h": "mark=halfcircle*",
}
_DASHES = {"-": "solid", "--": "dashed", "-.": "dashdotted", ":": "dotted"}
_CIVIDIS = "rgb255=(0,34,78) rgb255=(67,78,108) rgb255=(125,124,120) rgb255=(188,174,108) rgb255=(254,232,56)"  # fmt: skip  # noqa: E501
_HEAD = r"""% \input this file. It needs \usepackage{pgfplots} and \pgfplotsset{compat=1.16}.
\begin{tikzpicture}[font=\footnotesize]"""


def _colour(code: str) -> str:
    red, green, blue = (int(code[i : i + 2], 16) for i in (1, 3, 5))
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _text(text: str) -> str:
    return "{" + for_latex(text, r"\\") + "}"


def _table(**columns: Array) -> str:
    rows = zip(*columns.values(), strict=True)
    lines = (" ".join(f"{value:.7g}" for value in row) for row in rows)
    return "table {\n" + "\n".join([" ".join(columns), *lines]) + "\n}"


def _line(look: Look) -> str:
    fill = _colour(look.colour if look.filled else "#FFFFFF")
    marks = f"mark options={{solid, fill={fill}}}, {_MARKS[look.marker]}"
    return f"color={_colour(look.colour)}, {_DASHES[look.dash]}, {marks}"


def _axis(name: str, axis: Axis) -> Iterator[str]:
    yield f"{name}label={_text(axis.title)}, {name}label style={{align=center}}"
    if axis.log:
        yield f"{name}mode=log"
    if axis.limits:
        yield f"{name}min={min(axis.limits):.7g}, {name}max={max(axis.limits):.7g}"
        yield f"{name} dir={'reverse' if axis.limits[0] > axis.limits[1] else 'normal'}"
    if axis.ticks:
        yield f"{name}tick={{{','.join(f'{tick:.7g}' for tick in axis.ticks)}}}"
        yield f"{name}ticklabels={{{','.join(map(_text, axis.names))}}}"


def _edge(s: Series) -> str:
    return r"$\downarrow$" if s.role == "below" else r"$\uparrow$"


def _series(s: Series, chart: Chart) -> Iterator[str]:
    colour = _colour(s.look.colour)
    if s.role in ("below", "above"):
        end, anchor = (0, "south") if s.role == "below" else (1, "north")
        yield rf"\addplot[draw=none, forget plot, update limits=false] {_table(x=s.x, y=s.y + 1)};"
        for x in s.x:
            place = f"{{axis cs:{x:.7g},1}} |- {{rel axis cs:0,{end}}}"
            style = f"text={colour}, anchor={anchor}, inner sep=1pt"
            yield rf"\node[{style}] at ({place}) {{{_edge(s)}}};"
    elif s.role == "bar" and s.band:
        bar = f"xbar, bar shift=0pt, bar width=8pt, draw=none, fill={colour}, forget plot"
        yield rf"\addplot[{bar}] {_table(x=s.y, y=s.x)};"
        yield rf"\addplot[mark=|, forget plot] {_table(x=np.ravel(s.band), y=s.x.repeat(2))};"
    else:
        if s.band:
            drawn = np.isfinite(s.band).all(axis=0) & ((s.band[0] > 0) | (not chart.y.log))
            x, low, high = (each[drawn] for each in (s.x, *s.band))
            outline = _table(x=np.append(x, x[::-1]), y=np.append(low, high[::-1]))
            if len(x):
                style = f"draw=none, fill={colour}, fill opacity=0.2, forget plot"
                yield rf"\addplot[{style}] {outline};"
        style = _line(s.look) + (", only marks, mark size=0.9pt" if s.role == "dots" else "")
        if s.marks is not None:
            style += f", mark indices={{{','.join(str(i + 1) for i in s.marks)}}}"
        if np.isfinite(s.y).any():
            yield rf"\addplot[{style}, forget plot] {_table(x=s.x, y=s.y)};"


def _cells(cells: Cells) -> tuple[str, str]:
    """The axis's options, and the plot."""
    to = np.log10 if cells.scale.log else np.asarray
    low, high = to(np.array(cells.scale.limits))
    title = r"$\log_{10}$ " * cells.scale.log + for_latex(cells.scale.title)
    options = f"colorbar, colormap={{cividis}}{{{_CIVIDIS}}}, colorbar style={{ylabel={{{title}}}}}"
    options += f", point meta min={low:.7g}, point meta max={high + (high == low):.7g}"
    rows = []
    for y, x in np.argwhere(np.isfinite(cells.values)):
        corners = (
            (x + dx, y + dy) for dx, dy in ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
        )
        rows += [f"({a},{b}) [{to(cells.values[y, x]):.7g}]" for a, b in corners]
    style = "patch, patch type=rectangle, shader=flat, point meta=explicit, forget plot"
    return options, rf"\addplot[{style}] coordinates {{{' '.join(rows)}}};" * bool(rows)


def _legend(sheet: Sheet) -> Iterator[str]:
    entries = {}
    for chart in sheet.charts:
        for patch in chart.patches:
            entries[patch.label] = f"area legend, fill={_colour(patch.colour)}"
        for s in chart.series:
            if s.role in ("below", "above"):
                entries[s.label] = f"only marks, mark=text, text mark={{{_edge(s)}}}"
            elif s.role != "bar":
                look = Look(GREY, dash="--") if s.role == "theory" else s.look
                entries[s.label] = _line(look) + ", only marks" * (s.role == "dots")
    for label, style in entries.items():
        if label and sheet.legend != "none":
            yield rf"\addlegendimage{{{style}}}\addlegendentry{_text(label)}"


def _legend_place(sheet: Sheet) -> str:
    if sheet.legend in CORNERS:
        north, west = "upper" in sheet.legend, "left" in sheet.legend
        return f"legend pos={'north' if north else 'south'} {'west' if west else 'east'}"
    places = {
        "above": "at={(0,1)}, anchor=south west, yshift=16pt",
        "right": "at={(1,1)}, anchor=north west, xshift=4pt",
    }
    place = places.get(sheet.legend, "at={(0,0)}, anchor=north west, xshift=-20pt, yshift=-32pt")
    longest = max((len(s.label) for chart in sheet.charts for s in chart.series), default=16)
    columns = 1 if sheet.legend == "right" else max(int(sheet.inches / (0.6 + 0.06 * longest)), 1)
    return f"legend columns={columns}, legend style={{draw=none, {place}}}"


def _chart(sheet: Sheet, index: int) -> Iterator[str]:
    chart, (row, column) = sheet.charts[index], divmod(index, sheet.columns)
    width, height = sheet.inches / sheet.columns, sheet.plot_height
    margin = 0.65 + 0.06 * max(map(len, chart.y.names), default=0) * (chart.shape == "bars")
    margin += 0.15 * chart.y.title.count("\n") + 0.95 * bool(chart.cells)
    title = "\n".join(filter(None, [sheet.title * (index == 0), chart.title]))
    options = [
        f"scale only axis, width={max(width - margin, 0.8):.2f}in, height={height - 0.7:.2f}in",
        f"at={{({column * width:.2f}in,{-row * (height + 0.2):.2f}in)}}, unbounded coords=jump",
        f"title={_text(title)}, title style={{align=center}}, mark size=1.8pt",
        f"legend cell align=left, {_legend_place(sheet)}",
        {
            "lines": "grid=major",
            "bars": "xmajorgrids, log origin=infty",
            "map": "axis equal image",
        }.get(chart.shape, "axis on top"),
        "grid style={black!12}, /pgf/number format/1000 sep={}",
        *_axis("x", chart.x),
        *_axis("y", chart.y),
    ]
    more, cells = _cells(chart.cells) if chart.cells else ("", "")
    yield "\\begin{axis}[\n  " + ",\n  ".join(filter(None, [*options, more])) + "]"
    yield cells
    for patch in chart.patches:
        outline = _table(x=patch.corners.real, y=patch.corners.imag)
        yield rf"\addplot[black!45, fill={_colour(patch.colour)}, forget plot] {outline} -- cycle;"
    for series in chart.series:
        yield from _series(series, chart)
    if chart.rule is not None:
        at, join = (f"{chart.rule},0", "|-") if chart.shape == "bars" else (f"1,{chart.rule}", "-|")
        ends = (f"({{axis cs:{at}}} {join} {{rel axis cs:{end},{end}}})" for end in (0, 1))
        yield rf"\draw[black!70, very thin] {' -- '.join(ends)};"
    for x, y, text in chart.words:
        bar = f"[anchor=west] at ({{rel axis cs:0,0}} |- {{axis cs:1,{y}}})"
        place = bar if chart.shape == "bars" else f"[align=center] at (axis cs:{x},{y})"
        yield rf"\node{place} {_text(text)};"
    holder = {"below": (sheet.rows - 1) * sheet.columns, "right": sheet.columns - 1}
    if index == holder.get(sheet.legend, 0):
        yield from _legend(sheet)
    yield r"\end{axis}"


def pgfplots(sheet: Sheet) -> bytes:
    lines = (line for index in range(len(sheet.charts)) for line in _chart(sheet, index))
    return "\n".join(filter(None, [_HEAD, *lines, "\\end{tikzpicture}\n"])).encode()


def booktabs(rows: Rows, notes: list[str]) -> bytes:
    def cell(text: str) -> str:
        if not re.fullmatch(r"[-+<\d][-+\d.e ±()to*]*", text) or not re.search(r"\d", text):
            return for_latex(text)
        number = re.sub(r"e([-+]?)0*(\d+)", r"{\\times}10^{\1\2}", text).replace("±", r"\pm")
        return (
            "$"
            + number.replace(" (", r"\;(").replace("to", r"\mbox{ to }").replace("*", "{}^*")
            + "$"
        )

    head, *body = (" & ".join(map(cell, row)) + r" \\" for row in rows)
    lines = [r"% \input this file. It needs \usepackage{booktabs}. Intervals are 95%."]
    lines += [f"% {for_latex(note)}" for note in notes]
    lines += [rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", "\\end{tabular}\n"]).encode()
