"""A label's text for each renderer. Mathtext that parses is mathematics; all else stays text."""

import html
import re
import textwrap
import unicodedata
from functools import lru_cache

from matplotlib.mathtext import MathTextParser

_SYMBOLS = {
    ("var" * (name in ("epsilon", "phi")) + name if letter.islower() else name.title()): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}
_SYMBOLS |= {"to": "→", "infty": "∞", "times": "×", "div": "÷", "pm": "±", "leq": "≤", "geq": "≥"}
_SYMBOLS |= {"neq": "≠", "approx": "≈", "cdot": "·", "ell": "ℓ", "epsilon": "ϵ", "phi": "ϕ"}
_COMMANDS = {*_SYMBOLS, "mathrm", "mathbf", "mathit", "mathcal", "sqrt", "frac", "hat", "bar"}
_COMMANDS |= {"tilde", "log", "max", "min", "sum", "in", "sim"}
_LATEX = (
    {symbol: rf"\ensuremath{{\{name}}}" for name, symbol in reversed(_SYMBOLS.items())}
    | {sign: rf"\{sign}" for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "-": "-{}"}
    | {"−": "$-$", "²": "$^2$", "³": "$^3$", "°": r"$^\circ$", "–": "--", "…": r"\dots{}"}
)


@lru_cache(maxsize=4096)
def _pieces(line: str) -> tuple[str, ...]:
    """Text and mathematics in turn."""
    line = re.sub(r"[\x00-\x1f\x7f]", " ", line)
    pieces = line.split("$")
    if len(pieces) % 2 == 0 or len(pieces) == 1 or "\\" in "".join(pieces[::2]):
        return (line,)
    try:
        MathTextParser("path").parse(line)
    except Exception:  # it has no error of its own
        return (line,)
    return tuple(pieces)


def for_matplotlib(text: str, width: int = 200) -> str:
    """Wrapped to lines of about `width` letters."""
    lines = []
    for line in text.split("\n"):
        pieces = _pieces(line)
        plain = textwrap.fill(pieces[0], width, break_on_hyphens=False).replace("$", r"\$")
        lines.append("$".join(pieces) if pieces[1:] else plain)
    return "\n".join(lines)


def _latex_letter(letter: str) -> str:
    accented = "\xc0" <= letter <= "\u017e" and unicodedata.normalize("NFD", letter)[0].isascii()
    printable = letter.isascii() or letter == "ß" or (accented and letter not in "ĄąĘęĮįŲų")
    return _LATEX.get(letter, letter if printable else f"U+{ord(letter):04X}")


def _is_plain_math(math: str) -> bool:
    """Mathtext knows more than bare LaTeX does, and LaTeX can do more than draw."""
    rest = re.sub(
        r"\\([a-zA-Z]+|[,; ])", lambda m: "" if m[1] in {*_COMMANDS, *",; "} else "!!", math
    )
    return re.fullmatch(r"[\w\s{}^+\-=<>()\[\]/.,:;|*']+", rest or " ", re.ASCII) is not None


def for_latex(text: str, newline: str = " ") -> str:
    def line(pieces: tuple[str, ...]) -> str:
        if not all(map(_is_plain_math, pieces[1::2])):
            pieces = ("$".join(pieces),)
        return "".join(
            f"${piece}$" if i % 2 else "".join(map(_latex_letter, piece))
            for i, piece in enumerate(pieces)
        )

    return newline.join(line(_pieces(each)) for each in text.split("\n"))


def for_html(text: str) -> str:
    def math(piece: str) -> str:
        piece = re.sub(r"\\([a-zA-Z]+)", lambda found: _SYMBOLS.get(found[1], ""), piece)
        for sign, tag in (("\\^", "sup"), ("_", "sub")):
            piece = re.sub(rf"{sign}(\{{.*?\}}|\w)", rf"<{tag}>\1</{tag}>", piece)
        return re.sub("[{}]", "", piece)

    lines = ([html.escape(p, quote=False) for p in _pieces(line)] for line in text.split("\n"))
    return "<br>".join(
        "".join(math(piece) if i % 2 else piece for i, piece in enumerate(line)) for line in lines
    )
