"""This module writes a label for each format, and says what a format can't show of it.

Mathtext that parses is mathematics, and all else stays text.
"""

import html
import re
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache, partial

from matplotlib.mathtext import MathTextParser

from spsim.errors import LabelWarning
from spsim.results.report.render import formula
from spsim.results.report.render.characters import UnsupportedError, lacks_glyph, latex_letter

_LETTER = re.compile(".[\u0300-\u036f]*")  # with its accents
_as_html = partial(formula.as_text, markup=True)


def _split(line: str) -> tuple[str, ...]:
    """Return text and what may be mathematics, in turn."""
    line = unicodedata.normalize("NFC", re.sub(r"[\x00-\x1f\x7f]", " ", line))
    pieces = re.split(r"(?<!\\)\$", line)
    if len(pieces) % 2 == 0 or "\\" in "".join(pieces[::2]) or not all(pieces[1::2]):
        return (line,)
    return tuple(pieces)


@lru_cache(maxsize=4096)
def _pieces(line: str) -> tuple[str, ...]:
    """Return text and mathematics in turn."""
    pieces = _split(line)
    try:
        if pieces[1:]:
            MathTextParser("path").parse("$".join(pieces))
    except Exception:  # it has no error of its own
        return ("$".join(pieces),)
    return pieces


def _written(
    pieces: tuple[str, ...], text: Callable[[str], str], math: Callable[[formula.Term], str]
) -> str:
    """Write text and mathematics in turn. Mathematics that can't be shown stays as typed."""
    found = []
    for i, piece in enumerate(pieces):
        try:
            found.append(math(formula.parse(piece)) if i % 2 else text(piece))
        except UnsupportedError:
            found.append(text(f"${piece}$"))
    return "".join(found)


def _filled(text: str, width: int) -> str:
    """Wrap a text. A list is broken at its commas, if that takes no more lines."""
    anywhere = textwrap.wrap(text, width, break_on_hyphens=False)
    glued = re.sub("(?<!,) ", "\0", text)
    at_commas = textwrap.wrap(glued, width, break_on_hyphens=False, break_long_words=False)
    if len(at_commas) <= len(anywhere) and all(len(line) <= width for line in at_commas):
        return "\n".join(at_commas).replace("\0", " ")
    return "\n".join(anywhere)


def for_matplotlib(text: str, width: int = 200) -> str:
    """Return the text wrapped to lines of about `width` letters."""
    lines = []
    for line in text.split("\n"):
        pieces = _pieces(line)
        plain = _filled(pieces[0], width).replace("$", r"\$")
        lines.append("$".join(pieces) if pieces[1:] else plain)
    return "\n".join(lines)


def wrapped(text: str, width: int) -> str:
    """Return the text with line breaks, for formats that make none. Mathematics stays whole."""
    fill = partial(textwrap.fill, width=width, break_on_hyphens=False, break_long_words=False)
    return "\n".join(line if "$" in line else fill(line) for line in text.split("\n"))


def _latex_text(text: str) -> str:
    found = []
    for letter in _LETTER.findall(text):
        try:
            found.append(latex_letter(letter))
        except UnsupportedError:
            found += (each if each.isalnum() and each.isascii() else _code(each) for each in letter)
    return "".join(found)


def _code(character: str) -> str:
    return f"U+{ord(character):04X}"


def for_latex(text: str, newline: str = " ") -> str:
    """Return the text for LaTeX without packages. It can't run a command of the user's."""
    lines = (
        _written(_pieces(line), _latex_text, lambda term: f"${formula.as_latex(term) or '{}'}$")
        for line in text.split("\n")
    )
    return newline.join(lines)


def for_html(text: str) -> str:
    """Return the text in the HTML that Plotly knows."""
    escape = partial(html.escape, quote=False)
    return "<br>".join(_written(_pieces(line), escape, _as_html) for line in text.split("\n"))


def for_text(text: str) -> str:
    """Return the text as one line of Unicode.

    MLflow's thread calls this, so it stays clear of Matplotlib's parser, which threads can't share.
    """
    return " ".join(_written(_split(line), str, formula.as_text) for line in text.split("\n"))


def labels_as_text(sentence: str, labels: Iterable[str]) -> str:
    """Return the sentence with each of these labels in it as `for_text` writes it."""
    marked = sorted((label for label in labels if "$" in label), key=len, reverse=True)
    if not marked:
        return sentence
    return re.sub("|".join(map(re.escape, marked)), lambda found: for_text(found[0]), sentence)


def _fails(write: Callable[[str], object], source: str) -> bool:
    try:
        write(source)
    except UnsupportedError:
        return True
    return False


def _problem(line: str, kind: str) -> str:
    pieces = _pieces(line)
    if kind == "drawn":
        if not pieces[1:] and len(re.findall(r"(?<!\\)\$", line)) in range(2, len(line), 2):
            return f"Figures can't read '{line}' as mathtext, so it appears as typed"
        missing = " ".join(dict.fromkeys(filter(lacks_glyph, "".join(pieces))))
        box = f"The PDF, PNG and SVG figures have no font for {missing} in '{line}', and show a box"
        return box if missing else ""
    write = formula.as_latex if kind == "tex" else formula.as_text
    where = "The .tex" if kind == "tex" else "The report's charts and MLflow"
    if any(_fails(lambda math: write(formula.parse(math)), each) for each in pieces[1::2]):
        return f"{where} can't typeset '{line}', so its mathematics appears as typed"
    letters = _LETTER.findall("".join(pieces[::2])) if kind == "tex" else []
    if missing := " ".join(dict.fromkeys(each for each in letters if _fails(latex_letter, each))):
        return f"The .tex has no font for {missing} in '{line}', and shows Unicode's numbers"
    return ""


def not_shown(texts: Iterable[str], kind: str) -> list[str]:
    """Return a sentence for each text that a `kind` of format can't show: drawn, tex or html."""
    lines = dict.fromkeys(line for text in texts for line in text.split("\n"))
    problems = filter(None, (_problem(line, kind) for line in lines))
    return [f"{problem}. To avoid that, reword it." for problem in problems]


def warn_if_not_shown(texts: Iterable[str], kind: str) -> None:
    """Issue a LabelWarning for each sentence of `not_shown`."""
    for sentence in not_shown(texts, kind):
        warnings.warn(sentence, LabelWarning, stacklevel=2)
