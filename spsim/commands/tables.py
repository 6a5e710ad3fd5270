"""Tables that fit the terminal, without splitting a number or a word."""

import itertools
import shutil
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from spsim.commands.terminal import tell

Rows = Sequence[Sequence[str]]  # the first is the header
_GAP, _NARROWEST_TEXT = 2, 24


def line_width() -> int:
    return max(shutil.get_terminal_size().columns, 40)


def tell_wrapped(text: str) -> None:
    options = {"break_long_words": False, "break_on_hyphens": False}
    tell(textwrap.fill(text, line_width(), subsequent_indent="  ", **options))  # type: ignore[arg-type]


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


def _squeezed(rows: Rows) -> list[int]:
    """The columns' widths, with long texts wrapped as far as needed."""
    widths = _widths(rows)
    while _span(widths) > line_width() and max(widths) > _NARROWEST_TEXT:
        widths[widths.index(max(widths))] -= 1
    return widths


def show_table(rows: Rows, most: int | None = None, keys: int = 1) -> None:
    """The first `keys` columns name a row. Past `most` rows, the middle is left out.

    If it is too wide, all keys but the last become headings, and then its columns are split
    over several tables.
    """
    header, body = list(rows[0]), [list(row) for row in rows[1:]]
    if most and len(body) > most:
        body[most // 2 : -most // 2] = [["…"] * len(header)]
    headings = [""] * len(body)
    if keys > 1 and _span(_widths([header, *body])) > line_width():
        pairs = (zip(header[: keys - 1], row, strict=False) for row in body)
        headings = [", ".join(f"{name}={value}" for name, value in each) for each in pairs]
        header, body = header[keys - 1 :], [row[keys - 1 :] for row in body]
        keys = 1
    left = list(range(keys, len(header)))
    while True:
        for count in range(len(left), -1, -1):
            part = [[row[i] for i in (*range(keys), *left[:count])] for row in (header, *body)]
            if count <= 1 or _span(_squeezed(part)) <= line_width():
                break
        _print(part, headings)
        if not (left := left[count:]):
            return
        tell()


def _print(rows: Rows, headings: list[str]) -> None:
    widths = _squeezed(rows)
    tell("\n".join([*_lines(rows[0], widths), "─" * min(_span(widths), line_width())]))
    for row, heading, before in zip(rows[1:], headings, ["", *headings], strict=False):
        if heading != before and "=…" not in heading:
            tell_wrapped(f"{heading}:")
        tell("\n".join(_lines(row, widths)))
