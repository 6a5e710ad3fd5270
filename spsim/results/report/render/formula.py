"""This module parses the mathematics in a label, and writes it as text, HTML or bare LaTeX."""

import html
import re
import unicodedata
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from matplotlib.mathtext import get_unicode_index

from spsim.results.report.render.characters import UnsupportedError, latex_symbol

_FUNCTIONS = re.compile(
    "arc(cos|sin|tan)|(cos|sin|tan|cot)h?|csc|sec|arg|deg|det|dim|exp|gcd|hom|inf|ker|lg|ln|log"
    "|lim(inf|sup)?|max|min|sup|Pr"
)
_ACCENTS = {"hat": "\u0302", "widehat": "\u0302", "tilde": "\u0303", "widetilde": "\u0303"}
_ACCENTS |= {"bar": "\u0304", "overline": "\u0305", "underline": "\u0332", "vec": "\u20d7"}
_ACCENTS |= {"dot": "\u0307", "ddot": "\u0308", "breve": "\u0306", "check": "\u030c"}
_ACCENTS |= {"acute": "\u0301", "grave": "\u0300"}
_UPRIGHT = ("text", "operatorname", "mathrm", "mathregular", "mathdefault")
# How Unicode names the letters of the fonts that change a letter's meaning.
_ALPHABETS = {"mathbf": "BOLD", "boldsymbol": "BOLD ITALIC", "mathbb": "DOUBLE-STRUCK"}
_ALPHABETS |= {"mathcal": "SCRIPT"}
_FONTS = (*_UPRIGHT, *_ALPHABETS, "mathit", "mathsf", "mathtt")
_SWITCHES = ("rm", "bf", "it", "cal", "sf", "tt")
_SPACES = (",", ";", ":", " ", "quad", "qquad", "enspace", "thinspace")
_SCRIPTS = {
    "^": dict(zip("0123456789+−=()niHT′*∘", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᴴᵀ′*°", strict=True)),
    "_": dict(zip("0123456789+−=()", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎", strict=True)),
}


class Term(NamedTuple):
    """A term is a character, a space, a function's name, a group, or a command with arguments."""

    kind: str
    text: str = ""
    parts: Sequence["Term"] = ()


def parse(source: str) -> Term:
    """Parse what stands between two dollar signs. Raises an UnsupportedError if it can't."""
    tokens = deque(re.findall(r"\\[a-zA-Z]+ *|\\.|.", source + "}"))
    found = _group(tokens, "}", spaces=False)
    if tokens:
        raise UnsupportedError(source)
    return found


def _group(tokens: deque[str], end: str, *, spaces: bool) -> Term:
    parts = []
    while tokens and tokens[0] != end:
        if tokens[0] == " " and not spaces:
            tokens.popleft()
        elif (name := tokens[0].strip()[1:]) in _SWITCHES:  # it acts on the rest of the group
            tokens.popleft()
            parts.append(Term("font", f"math{name}", [_group(tokens, end, spaces=spaces)]))
            return Term("group", "", parts)
        else:
            parts.append(_term(tokens, spaces=spaces))
    if not tokens:
        raise UnsupportedError(f"a missing {end}")
    tokens.popleft()
    return Term("group", "", parts)


def _argument(tokens: deque[str], *, spaces: bool = False) -> Term:
    while tokens and tokens[0] == " ":
        tokens.popleft()
    if not tokens or tokens[0] in "}^_":
        raise UnsupportedError("a missing argument")
    return _term(tokens, spaces=spaces)


def _term(tokens: deque[str], *, spaces: bool) -> Term:
    token = tokens.popleft()
    if token == "{":
        return _group(tokens, "}", spaces=spaces)
    if token in "^_" and not spaces:
        return Term("script", token, [_argument(tokens)])
    if token == "'" and not spaces:
        return Term("script", "^", [Term("character", "′")])
    if token in " ~":
        return Term("space")
    if len(token) == 1:
        return Term("character", "−" if token == "-" and not spaces else token)
    return _command(token[1:].strip() or " ", tokens)


def _command(name: str, tokens: deque[str]) -> Term:
    if name in _SPACES:
        return Term("space")
    if name in ("left", "right", "middle", "!"):
        if name != "!" and tokens and tokens[0] == ".":
            tokens.popleft()
        return Term("group")
    if _FUNCTIONS.fullmatch(name):
        return Term("function", name)
    if name in ("frac", "dfrac"):
        return Term("fraction", "", [_argument(tokens), _argument(tokens)])
    if name == "sqrt":
        degree = Term("group")
        if tokens and tokens[0] == "[":
            tokens.popleft()
            degree = _group(tokens, "]", spaces=False)
        return Term("root", "", [degree, _argument(tokens)])
    if name in _ACCENTS:
        return Term("accent", name, [_argument(tokens)])
    if name in _FONTS:
        return Term("font", name, [_argument(tokens, spaces=name == "text")])
    if not name.isalpha():
        return Term("character", "‖" if name == "|" else name)
    try:
        return Term("character", chr(get_unicode_index(f"\\{name}")))
    except ValueError:
        raise UnsupportedError(f"\\{name}") from None


def as_text(term: Term, *, markup: bool = False) -> str:
    """Write a term on one line, in Unicode. With `markup` it is HTML, with true subscripts."""
    parts = [as_text(part, markup=markup) for part in term.parts]
    match term.kind:
        case "character":
            return html.escape(term.text, quote=False) if markup else term.text
        case "space":
            return " "
        case "function":
            return term.text
        case "script" if markup and parts[0] not in ("′", "∘"):
            tag = "sup" if term.text == "^" else "sub"
            return f"<{tag}>{parts[0]}</{tag}>"
        case "script":
            return _script(term.text, parts[0])
        case "fraction":
            return "/".join(map(_operand, term.parts, parts))
        case "root":
            degree = _script("^", as_text(term.parts[0])) if parts[0] else ""
            degree = html.escape(degree) if markup else degree
            return f"{degree}√{_operand(term.parts[1], parts[1])}"
        case "accent" if len(parts[0]) == 1:
            return parts[0] + _ACCENTS[term.text]
        case "accent":
            return f"{term.text.removeprefix('wide')}({parts[0]})"
        case "font" if term.text in _ALPHABETS:
            return as_text(_in_alphabet(term.parts[0], _ALPHABETS[term.text]), markup=markup)
    return _joined(term.parts, parts)


def _joined(terms: Sequence[Term], texts: list[str]) -> str:
    """Join terms. A fraction or a root gets brackets if a neighbour would seem part of it."""
    found = ""
    for i, (term, text) in enumerate(zip(terms, texts, strict=True)):
        while term.kind in ("group", "font") and len(term.parts) == 1:
            term = term.parts[0]
        after = "".join(texts[i + 1 :])
        followed = bool(after) and after[0] not in " =+−,;)]≤≥≈"
        preceded = bool(found) and found[-1] not in " =+−,;([≤≥≈"
        is_fraction = term.kind == "fraction"
        if (followed and (is_fraction or term.kind == "root")) or (preceded and is_fraction):
            text = f"({text})"
        elif term.kind == "function" and after[:1].isalnum() and terms[i + 1].kind != "script":
            text += " "
        found += text
    return found


def _operand(term: Term, text: str) -> str:
    return text if re.fullmatch(r"[\d.]+|.[²³]?|._\w+", as_text(term)) else f"({text})"


def _script(sign: str, text: str) -> str:
    if set(text) <= _SCRIPTS[sign].keys():
        return "".join(_SCRIPTS[sign][letter] for letter in text)
    return sign + (text if len(text) == 1 or (sign == "_" and text.isalnum()) else f"({text})")


def _in_alphabet(term: Term, alphabet: str) -> Term:
    if term.kind == "character":
        letter = re.sub("LATIN |GREEK |LETTER ", "", unicodedata.name(term.text, ""))
        for name in (f"MATHEMATICAL {alphabet} {letter}", f"{alphabet} {letter}"):
            with suppress(KeyError):
                return term._replace(text=unicodedata.lookup(name))
    return term._replace(parts=[_in_alphabet(part, alphabet) for part in term.parts])


def as_latex(term: Term) -> str:
    """Write a term for LaTeX without packages. Raises an UnsupportedError for a rare symbol."""
    parts = [as_latex(part) for part in term.parts]
    match term.kind:
        case "character":
            return latex_symbol(term.text)
        case "space":
            return r"\ "
        case "function":
            return f"\\{term.text} "
        case "script":
            return f"{term.text}{{{parts[0]}}}"
        case "fraction":
            return rf"\frac{{{parts[0]}}}{{{parts[1]}}}"
        case "root":
            return rf"\sqrt[{{{parts[0]}}}]{{{parts[1]}}}" if parts[0] else rf"\sqrt{{{parts[1]}}}"
        case "font" if term.text == "boldsymbol":
            return rf"\mbox{{\boldmath${{{parts[0]}}}$}}"
        case "font" if term.text == "mathbb":  # which only some documents have
            return rf"\csname\ifdefined\mathbb mathbb\else mathbf\fi\endcsname{{{parts[0]}}}"
        case "font" if term.text == "mathcal" and re.search("[a-z0-9]", as_text(term.parts[0])):
            raise UnsupportedError(r"\mathcal of anything but capitals")
        case "font" | "accent":
            return f"\\{'mathrm' if term.text in _UPRIGHT else term.text}{{{parts[0]}}}"
    found, scripts = "", ""
    for part, text in zip(term.parts, parts, strict=True):
        if part.kind == "script" and part.text in scripts:  # TeX refuses a second one
            found, scripts = found + "{}", ""
        scripts = scripts + part.text if part.kind == "script" else ""
        found += f"{{{text}}}" if part.kind == "group" else text
    return found
