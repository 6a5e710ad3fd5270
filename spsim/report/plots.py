"""Each kind of panel, drawn on one set of axes. Each function returns its legend entries."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from spsim.reading.kinds import show
from spsim.report.panels import Panel, is_numeric
from spsim.report.results import Results, has_note, select
from spsim.report.style import Look, axis_title, literal
from spsim.stats.notes import DECISION_NOTE, UATF_NOTE
from spsim.sweep.grid import Coordinates

Legend = dict[str, Any]  # text to handle
_KEY: dict[str, Any] = {"color": "0.3", "markerfacecolor": "0.3"}


@dataclass(frozen=True)
class Plot:
    """What one set of axes shows."""

    panel: Panel
    results: Results
    rows: pd.DataFrame  # of the whole panel, with `value`, `low`, `high` and `note`
    at: Coordinates
    looks: dict[str, Look]
    label: str = ""  # for the kinds that show one method at a time

    def by_method(self) -> list[tuple[str, pd.DataFrame]]:
        groups = dict(iter(select(self.rows, self.at).groupby("method", sort=False)))
        return [(label, groups[label]) for label in self.results.labels if label in groups]

    @property
    def value_title(self) -> str:
        title = axis_title(self.panel.metric)
        if self.panel.kind != "differences":
            return title
        return f"{title},\nminus that of {literal(str(self.panel.baseline), 26)}"


def marked(label: str, rows: pd.DataFrame, width: int = 44) -> str:
    """A method's name in a figure, with what its values must not be mistaken for."""
    marks = {UATF_NOTE: " (UatF)", DECISION_NOTE: ", not achievable"}
    return literal(
        label + "".join(text for note, text in marks.items() if has_note(rows, note)), width
    )


def _unseen(plot: Plot, rows: pd.DataFrame) -> Any:
    """The rows of a BER at which no error was seen."""
    is_ber = plot.panel.metric == "ber" and plot.panel.kind != "differences"
    return (rows["value"] == 0).to_numpy() & is_ber


def _positions(plot: Plot, label: str, rows: pd.DataFrame) -> Any:
    """Where each row lies on x."""
    x, along = str(plot.panel.x), str(plot.panel.along)
    if x != along:
        source = plot.results.rows(x, {**plot.at, "method": label})
        return (
            rows[along].map(dict(zip(source[along], source["value"], strict=True))).to_numpy(float)
        )
    values = plot.results.grid[along]
    return np.array(
        rows[along] if is_numeric(values) else [values.index(v) for v in rows[along]], float
    )


def curves(ax: Axes, plot: Plot) -> Legend:
    panel, legend, keys = plot.panel, {}, {}
    for label, rows in plot.by_method():
        look, x = plot.looks[label], _positions(plot, label, rows)
        order = np.argsort(x)
        x, rows = x[order], rows.iloc[order]
        unseen = _unseen(plot, rows)
        value, low, high = (np.where(unseen, np.nan, rows[k]) for k in ("value", "low", "high"))
        (legend[marked(label, rows)],) = ax.plot(
            x, value, markevery=-(-len(x) // 15), **look.line()
        )
        ax.fill_between(x, low, high, color=look.colour, alpha=0.2, linewidth=0)
        if unseen.any():
            ax.plot(x[unseen], rows["high"][unseen], "v", color=look.colour, markersize=5)
            keys["no errors: upper bound"] = Line2D([], [], linestyle="", marker="v", **_KEY)
        if (infinite := np.isposinf(value)).any():
            top = np.ones(infinite.sum())
            ax.plot(
                x[infinite],
                top,
                "2",
                color=look.colour,
                markersize=9,
                clip_on=False,
                transform=ax.get_xaxis_transform(),
            )
            keys["infinite"] = Line2D([], [], linestyle="", marker="2", markersize=9, **_KEY)
        theory = plot.results.rows(panel.theory or "", {**plot.at, "method": label})
        if len(theory) and panel.kind == "curves":
            x = _positions(plot, label, theory)
            ax.plot(
                np.sort(x),
                theory["value"].to_numpy()[np.argsort(x)],
                "--",
                color=look.colour,
                linewidth=0.8,
            )
            name = "theory" if panel.theory == "theory_sinr_db" else r"theory, $M\to\infty$"
            keys[name] = Line2D([], [], linestyle="--", linewidth=0.8, **_KEY)
    if panel.kind == "differences":
        ax.axhline(0, color="0.3", linewidth=0.6)
    ax.set(xlabel=axis_title(str(panel.x)), ylabel=plot.value_title, yscale=panel.scale)
    _x_ticks(ax, plot)
    return legend | keys


def _x_ticks(ax: Axes, plot: Plot) -> None:
    values = plot.results.grid.get(str(plot.panel.x), [0.0])
    if not is_numeric(values):
        names = [literal(show(value), 12) for value in values]
        ax.set_xticks(range(len(values)), names, rotation=30 if len(values) > 5 else 0)
    elif plot.panel.x_scale == "log":
        ax.set_xscale("log")
        low, high = ax.get_xlim()
        if high < 300 * low:
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    elif all(type(value) is int for value in values):
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def bars(ax: Axes, plot: Plot) -> Legend:
    methods, legend = plot.by_method(), {}
    for i, (label, rows) in enumerate(methods):
        colour, (value, low, high) = (
            plot.looks[label].colour,
            rows[["value", "low", "high"]].iloc[0],
        )
        if _unseen(plot, rows).any():
            ax.plot(high, i, "<", color=colour, markersize=5)
            legend["no errors: upper bound"] = Line2D([], [], linestyle="", marker="<", **_KEY)
        elif np.isfinite(value):
            ax.barh(i, value, height=0.65, color=colour, alpha=0.75)
            ax.plot([low, high], [i, i], "k|-", linewidth=0.8)
        else:
            ax.text(
                0.98, i, str(value), ha="right", va="center", transform=ax.get_yaxis_transform()
            )
    ax.set_yticks(range(len(methods)), [marked(*pair) for pair in methods])
    ax.set(
        ylim=(max(len(methods), 1) - 0.5, -0.5), xlabel=plot.value_title, xscale=plot.panel.scale
    )
    ax.grid(False, axis="y")
    if plot.panel.scale == "linear":
        ax.axvline(0, color="0.3", linewidth=0.6)
    return legend


def cdf(ax: Axes, plot: Plot) -> Legend:
    legend = {}
    ends = [] if ax.get_autoscalex_on() else [*ax.get_xlim()]  # facets share their x axis
    for label, summary in plot.results.summaries(plot.at).items():
        if "cdf" in summary.details and label in (plot.panel.methods or plot.results.labels):
            x, share, low, high = summary.details["cdf"]
            look, marks = (
                plot.looks[label],
                np.searchsorted(share, np.linspace(0.1, 0.9, 5)).tolist(),
            )
            (legend[literal(label)],) = ax.plot(x, share, markevery=marks, **look.line())
            ax.fill_between(x, low, high, color=look.colour, alpha=0.2, linewidth=0)
            ends += (x[np.searchsorted(share, [0.001, 0.999])] + [-1, 1]).tolist()
    ax.axhline(0.05, color="black", linewidth=0.5)
    ax.set(xlabel="SINR (dB)", ylabel="Share of users below (CDF)", yscale=plot.panel.scale)
    ax.set_ylim(1e-3 if plot.panel.scale == "log" else 0, 1)
    if ends:
        ax.set_xlim(min(ends), max(ends))
    return legend | {"5% of users": Line2D([], [], color="black", linewidth=0.5)}


def heatmap(ax: Axes, plot: Plot) -> Legend:
    """One method. All plots of a panel share their colour scale."""
    x, y, grid = str(plot.panel.x), str(plot.panel.y), plot.results.grid
    xs, ys = (sorted(grid[axis]) if is_numeric(grid[axis]) else grid[axis] for axis in (x, y))
    shown = plot.rows.assign(
        value=np.where(_unseen(plot, plot.rows), plot.rows["high"], plot.rows["value"])
    )
    at = {**plot.at, "method": plot.label}
    rows, unseen = select(shown, at), _unseen(plot, select(plot.rows, at))
    i, j = (
        np.array([ys.index(v) for v in rows[y]], int),
        np.array([xs.index(v) for v in rows[x]], int),
    )
    cells = np.full((len(ys), len(xs)), np.nan)
    cells[i, j] = rows["value"]
    log = plot.panel.scale == "log"
    finite = [v for v in shown["value"] if np.isfinite(v) and (v > 0 or not log)] or [1.0]
    norm = (LogNorm if log else Normalize)(min(finite), max(finite))
    mesh = ax.pcolormesh(np.ma.masked_invalid(cells), norm=norm, cmap="cividis")
    ax.figure.colorbar(mesh, ax=ax, label=plot.value_title)
    for axis, values, name in ((ax.xaxis, xs, x), (ax.yaxis, ys, y)):
        ticks = range(0, len(values), -(-len(values) // 7))
        axis.set_ticks([t + 0.5 for t in ticks], [literal(show(values[t]), 12) for t in ticks])
        axis.set_label_text(axis_title(name))
    ax.grid(False)
    (bounds,) = ax.plot(
        j[unseen] + 0.5, i[unseen] + 0.5, "v", color="black", markerfacecolor="white"
    )
    return {"no errors: upper bound": bounds} if unseen.any() else {}
