"""This module says how LaTeX prints a character without packages, and which ones a PDF lacks."""

import unicodedata
from functools import cache

from matplotlib import font_manager
from matplotlib.mathtext import get_unicode_index

FONT_FAMILIES = ("STIXGeneral", "DejaVu Sans")  # both come with Matplotlib

_MATH_NAMES = """
    alpha beta gamma delta varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi varpi
    rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi
    Sigma Upsilon Phi Psi Omega infty times div pm mp leq geq neq approx sim simeq equiv propto
    ll gg cdot circ bullet ast star dagger ddagger ell hbar partial nabla sum prod int in notin ni
    subset supset subseteq supseteq cup cap emptyset forall exists neg wedge vee oplus otimes odot
    perp top parallel mid angle prime Re Im aleph langle rangle lfloor rfloor lceil rceil ldots
    cdots rightarrow leftarrow leftrightarrow uparrow downarrow Rightarrow Leftarrow Leftrightarrow
    mapsto longrightarrow nearrow searrow prec succ preceq succeq cong diamond setminus
"""
_MATH = {chr(get_unicode_index(f"\\{name}")): f"\\{name} " for name in _MATH_NAMES.split()}
_MATH |= {"ε": r"\varepsilon ", "ϵ": r"\epsilon ", "µ": r"\mu ", "·": r"\cdot ", "−": "-"}
_MATH |= {"√": r"\surd ", "‖": r"\|", "∆": r"\Delta ", "°": r"{}^\circ ", "′": r"\prime "}
_MATH |= {"•": r"\bullet ", "\u2126": r"\Omega ", "ο": "o", "\\": r"\backslash "}
_MATH |= {g: rf"\mathrm{{{a}}}" for g, a in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)}
_MATH |= {sign: f"\\{sign}" for sign in "#$%&_{}"}

_TEXT = (
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*`"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "-": "-{}"}
    | {"–": "--{}", "—": "---{}", "‐": "-{}", "‑": "-{}", "…": r"\dots{}", "\xa0": "~"}
    | {"‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}", "„": "{,,}", "¡": "{!`}", "¿": "{?`}"}
    | {"«": r"\ensuremath{\ll}", "»": r"\ensuremath{\gg}", "′": r"\ensuremath{'}"}
    | {"Ł": r"\L{}", "ł": r"\l{}", "Ø": r"\O{}", "ø": r"\o{}", "Æ": r"\AE{}", "æ": r"\ae{}"}
    | {"Œ": r"\OE{}", "œ": r"\oe{}", "ß": r"\ss{}", "ı": r"\i{}", "§": r"\S{}", "¶": r"\P{}"}
    | {"£": r"\pounds{}", "€": r"\texteuro{}", "©": r"\copyright{}", "®": r"\textregistered{}"}
    | {"™": r"\texttrademark{}", "‰": r"\textperthousand{}", "\u200b": "", "\xad": ""}
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0331",
        "`'^~=u.\"rHvdcb",
        strict=True,
    )
)


class UnsupportedError(ValueError):
    """A format has no way to show this part of a label."""


def latex_symbol(character: str) -> str:
    """Return a character for LaTeX's mathematics. Raises an UnsupportedError if it has none."""
    if character in _MATH:
        return _MATH[character]
    if character.isascii() and character not in '^~"':
        return character
    return rf"\mbox{{{latex_letter(character)}}}"


def latex_letter(letter: str) -> str:
    """Return a letter with its accents for LaTeX's text. Raises an UnsupportedError if it can't."""
    if letter in _TEXT or letter.isascii():
        return _TEXT.get(letter, letter)
    if letter in _MATH:
        return rf"\ensuremath{{{_MATH[letter]}}}"
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if marks and base.isascii() and base.isalpha() and set(marks) <= _ACCENTS.keys():
        below = set(marks) <= set("\u0323\u0327\u0331")
        found = f"\\{base}" if base in "ij" and not below else base
        for mark in marks:
            found = f"\\{_ACCENTS[mark]}{{{found}}}"
        return found
    if marks == ["\u0328"] and base.isascii():  # only the T1 encoding has an ogonek
        return rf"{{\fontencoding{{T1}}\selectfont\k{{{base}}}}}"
    if len(marks) == 1 and base in _MATH and marks[0] in "\u0302\u0303\u0304":
        accent = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar"}[marks[0]]
        return rf"\ensuremath{{\{accent}{{{_MATH[base]}}}}}"
    kind = unicodedata.decomposition(letter[0]).partition(" ")[0]
    plain = unicodedata.normalize("NFKC", letter)
    if kind == "<fraction>":
        above, _, under = plain.partition("\u2044")
        return rf"\ensuremath{{\frac{{{above}}}{{{under}}}}}"
    if kind in ("<super>", "<sub>"):
        sign = "^" if kind == "<super>" else "_"
        return rf"\ensuremath{{{{}}{sign}{{\mathrm{{{''.join(map(latex_symbol, plain))}}}}}}}"
    if kind in ("<compat>", "<noBreak>", "<wide>") and plain != letter:
        return "".join(map(latex_letter, plain))
    raise UnsupportedError(letter)


@cache
def _drawable() -> frozenset[int]:
    fonts = (font_manager.get_font(font_manager.findfont(name)) for name in FONT_FAMILIES)
    return frozenset(code for font in fonts for code in font.get_charmap())


def lacks_glyph(character: str) -> bool:
    """Return whether none of the figures' fonts has this character."""
    return not character.isascii() and ord(character) not in _drawable()
