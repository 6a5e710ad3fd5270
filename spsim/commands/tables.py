"""This module prints tables that fit the terminal, without splitting a number or a word."""

import itertools
import shutil
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from spsim.commands.terminal import print_result

Rows = Sequence[Sequence[str]]  # the first is the header
_GAP, _NARROWEST_TEXT = 2, 24
_LABELS = ("method", "baseline", "ahead_after")  # the columns that hold methods' labels


def line_width() -> int:
    """Return the terminal's width, or 40 columns if it is narrower."""
    return max(shutil.get_terminal_size().columns, 40)


def print_wrapped(text: str) -> None:
    """Print a paragraph on stdout, wrapped between words."""
    options = {"break_long_words": False, "break_on_hyphens": False}
    print_result(textwrap.fill(text, line_width(), subsequent_indent="  ", **options))  # type: ignore[arg-type]


def _widths(rows: Rows) -> list[int]:
    return [max(map(cell_len, column)) for column in zip(*rows, strict=True)]


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _lines(row: Sequence[str], widths: Sequence[int]) -> Iterator[str]:
    cells = [
        textwrap.wrap(cell, max(w, 1), break_on_hyphens=False)
        for cell, w in zip(row, widths, strict=True)
    ]
    for parts in itertools.zip_longest(*cells, fillvalue=""):
        padded = (part + " " * (w - cell_len(part)) for part, w in zip(parts, widths, strict=True))
        yield (" " * _GAP).join(padded).rstrip()


def _fitted_widths(rows: Rows) -> list[int]:
    """Return the columns' widths, with long texts wrapped as far as needed."""
    widths = _widths(rows)
    floors = [_NARROWEST_TEXT] * len(widths)
    if "baseline" in rows[0]:  # with several labels in a row, they may wrap between any two words
        for i in (i for i, name in enumerate(rows[0]) if name in _LABELS):
            floors[i] = min(max(cell_len(w) for row in rows for w in row[i].split()), floors[i])
    while _span(widths) > line_width():
        if not (wide := [i for i, width in enumerate(widths) if width > floors[i]]):
            break
        widths[max(wide, key=widths.__getitem__)] -= 1
    return widths


def fits(rows: Rows) -> bool:
    """Return whether a table fits the terminal without wrapping."""
    return _span(_widths(rows)) <= line_width()


def show_table(rows: Rows, max_rows: int | None = None, keys: int = 1, kept: int = 1) -> None:
    """Print a table, whose first row is its header. Beyond `max_rows`, the middle is left out.

    The first `keys` columns identify a row. If the table is too wide, all keys but the last `kept`
    become headings. If it is still too wide, it is split into several, which each repeat those.
    """
    header, body = list(rows[0]), [list(row) for row in rows[1:]]
    if max_rows and len(body) > max_rows:
        body[max_rows // 2 : -max_rows // 2] = [["…"] * len(header)]
    headings = [""] * len(body)
    if keys > kept and not fits([header, *body]):
        pairs = (zip(header[: keys - kept], row, strict=False) for row in body)
        headings = [", ".join(f"{name}={value}" for name, value in each) for each in pairs]
        header, body = header[keys - kept :], [row[keys - kept :] for row in body]
        keys = kept
    left = list(range(keys, len(header)))
    while True:
        for count in range(len(left), -1, -1):
            part = [[row[i] for i in (*range(keys), *left[:count])] for row in (header, *body)]
            if count <= 1 or _span(_fitted_widths(part)) <= line_width():
                break
        _print(part, headings)
        if not (left := left[count:]):
            return
        print_result()


def _print(rows: Rows, headings: list[str]) -> None:
    widths = _fitted_widths(rows)
    print_result("\n".join([*_lines(rows[0], widths), "─" * min(_span(widths), line_width())]))
    for row, heading, before in zip(rows[1:], headings, ["", *headings], strict=False):
        if heading != before and "=…" not in heading:
            print_wrapped(f"{heading}:")
        print_result("\n".join(_lines(row, widths)))
