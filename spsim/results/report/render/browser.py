"""Writes charts as Plotly's JSON, so that the report can hover, hide and zoom them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spsim.kernels.arrays import Array
from spsim.results.report.charts.model import EDGE_ARROWS, GREY, Axis, Chart, Series
from spsim.results.report.render.labels import for_html, wrapped
from spsim.sweep.dashboard.markers import DASHES, MARKERS

Json = dict[str, Any]


def _numbers(values: Array) -> Any:
    return np.where(np.isfinite(values), np.asarray(values, object), np.array(None)).tolist()


def _axis(axis: Axis) -> Json:
    found: Json = {"title": {"text": for_html(axis.title)}, "type": "log" if axis.log else "linear"}
    found |= {"automargin": True, "zeroline": False, "exponentformat": "power"}
    if axis.limits:
        found["range"] = (np.log10(axis.limits) if axis.log else np.array(axis.limits)).tolist()
    if axis.ticks:
        found |= {"tickvals": list(axis.ticks), "ticktext": [*map(for_html, axis.names)]}
    return found


def _traces(s: Series, *, log: bool) -> Iterator[Json]:
    line, group = s.style, f"curve {s.owner or s.label}"
    name = f"{for_html(s.owner)}: {for_html(s.label)}" if s.owner else for_html(s.label)
    trace: Json = {"name": name, "legendgroup": group, "x": _numbers(s.x), "y": _numbers(s.y)}
    marker = {"symbol": MARKERS[line.marker].plotly, "size": 5 if s.role == "dots" else 8}
    marker |= {"color": line.colour if line.filled else "white"}
    trace["marker"] = marker | {"line": {"color": line.colour, "width": 1.2}}
    trace["line"] = {"color": line.colour, "dash": DASHES[line.dash].plotly, "width": 2}
    # In a long curve, markers would crowd. If it has gaps, they show what no line reaches.
    marked = line.marker and (not s.marks or np.isnan(s.y).any())
    trace["mode"] = "markers" if s.role == "dots" else "lines+markers" if marked else "lines"
    interval = " (%{customdata[0]:.4g} to %{customdata[1]:.4g})" if s.band else ""
    trace["hovertemplate"] = "%{x:.5g}: %{y:.4g}" + interval
    if s.band:
        trace["customdata"] = _numbers(np.transpose(s.band))
    if s.role == "bar" and s.band:
        ends = {"array": _numbers(s.band[1] - s.y), "arrayminus": _numbers(s.y - s.band[0])}
        trace |= {"type": "bar", "orientation": "h", "x": trace["y"], "y": trace["x"]}
        trace |= {"marker": {"color": line.colour}, "error_x": ends, "showlegend": False}
        trace["hovertemplate"] = "%{x:.4g}" + interval
    elif s.role in EDGE_ARROWS:
        heights = [0.97 if s.role == "above" else 0.03] * len(s.x)
        trace |= {"yaxis": "y2", "y": heights, **_arrow(s.role, line.colour)}
        trace |= {"hovertemplate": "%{x:.5g}", "showlegend": False}
    elif s.role == "theory":
        trace |= {"showlegend": False, "line": trace["line"] | {"width": 1}}
    for x, y in s.band_outlines(log=log) if s.role == "curve" else ():
        band: Json = {"fill": "toself", "fillcolor": line.colour, "opacity": 0.2, "mode": "none"}
        if len(x) == 2:
            band = {"mode": "lines", "line": {"color": line.colour, "width": 4}, "opacity": 0.4}
        band |= {"legendgroup": group, "showlegend": False, "hoverinfo": "skip"}
        yield band | {"x": _numbers(x), "y": _numbers(y)}
    yield trace | ({"meta": {"explainedBy": s.label}} if s.owner else {})


def _shared_legend_entry(label: str, role: str) -> Json:
    key: Json = {"name": for_html(label), "x": [None], "y": [None], "meta": {"key": label}}
    if role == "theory":
        return key | {"mode": "lines", "line": {"color": GREY, "dash": "dash", "width": 1}}
    return key | _arrow(role, GREY)


def _arrow(role: str, colour: str) -> Json:
    symbol = "arrow-up" if role == "above" else "arrow-down"
    return {"mode": "markers", "marker": {"symbol": symbol, "size": 11, "color": colour}}


def as_plotly(chart: Chart) -> Json:
    """Return a chart's data and layout. A curve's band, theory and marks are hidden with it."""
    data = [trace for s in chart.series for trace in _traces(s, log=chart.y.log)]
    data += [_shared_legend_entry(*pair) for pair in chart.shared_legend.items()]
    layout = {
        "title": {"text": for_html(wrapped(chart.title, 60)), "font": {"size": 14}},
        "xaxis": _axis(chart.x),
        "yaxis": _axis(chart.y),
        "yaxis2": {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
        "margin": {"t": 50 if chart.title else 25, "r": 10, "b": 50, "l": 60},
        "showlegend": chart.shape != "bars",
        "legend": {"tracegroupgap": 0},
        "hoverlabel": {"namelength": -1},
        "annotations": [
            {"xref": "paper", "x": 0.02, "y": y, "text": for_html(text), "showarrow": False}
            for _, y, text in chart.annotations
        ],
    }
    return {"data": data, "layout": layout}
