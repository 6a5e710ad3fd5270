"""This module names and colours runs, so that those of two launches can be told apart."""

from collections.abc import Sequence

from spsim.results.report import style
from spsim.results.report.parameter_words import in_words, value_in_words
from spsim.results.report.render.labels import for_text
from spsim.results.store.contrast import contrasts
from spsim.results.store.launches import Launch, all_launches
from spsim.tracking.layout import SHADES, RunLayout

_NAME_LETTERS, _TAG_LETTERS = 30, 500  # long names would push others out of a chart's legend


def _cut(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[:letters] + "…"


def distinguishing_labels(launches: Sequence[Launch]) -> list[str]:
    """Return a label for each launch: what it set differently, and the end of its id."""
    names = {launch.record.name for launch in launches}
    texts = [each.record.name for each in launches] if len(names) > 1 else contrasts(launches)
    short = (_cut(text, _TAG_LETTERS) for text in texts)
    return [f"{text} #{each.id[-4:]}".strip() for text, each in zip(short, launches, strict=True)]


def label_among_earlier(launch: Launch) -> str:
    """Return a label that sets a launch apart from the last three launches of the same name."""
    record = launch.record
    earlier = [
        each
        for each in all_launches(launch.store)
        if each.record.name == record.name and each.id != launch.id
        if each.record.created <= record.created
    ]
    return distinguishing_labels([*earlier[-3:], launch])[-1]


def curve_name(launch: Launch, facet: int, label: str, mark: str) -> str:
    """Return the name of a curve's run, made of its method, its facet and its launch's `mark`."""
    differs, sign, end = mark.rpartition("#")
    mark = f"{_cut(differs.strip(), _NAME_LETTERS)} {sign}{end}".strip()
    layout = RunLayout(launch)
    at, parts = layout.facets[facet], [for_text(label)]
    if layout.compared:  # a chart cuts long names short, so what differs comes first
        step = {axis: at[axis] for axis in layout.grid.dimension(layout.compared)}
        bare = len(step) == 1 and all(isinstance(v, str) for v in layout.grid[layout.compared])
        parts.insert(0, value_in_words(at[layout.compared]) if bare else in_words(step))
        at = {axis: at[axis] for axis in layout.groups}
    parts += in_words(at), mark
    return " | ".join(filter(None, parts))[:250]


def curve_colour(launch: Launch, facet: int, label: str, turn: int) -> str:
    """Return the method's colour in the figures, or a lighter or a darker shade of it.

    Shades tell apart launches, which are numbered by `turn`, and facets that share a chart. The
    names on a compared axis have colours of their own, unless they are bars of several methods.
    """
    layout = RunLayout(launch)
    shade = turn + facet if layout.shares_a_chart and not layout.compared else turn
    colour = style.line_styles(launch.labels, launch.record.methods)[label].colour
    if layout.compared and (layout.along or layout.methods == 1):
        slot = layout.name_number(facet) * layout.methods + launch.labels.index(label)
        colour = style.nth_line_style(slot).colour
    darker = ("#FFFFFF", 0.7) if colour == "#000000" else ("#000000", 0.45)
    return style.mixed(colour, *[(colour, 0.0), ("#FFFFFF", 0.45), darker][shade % SHADES])
