"""Defines the kinds of value that a key can take: numbers, choices and texts."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Protocol

from spsim.files.text import find, name_key, plain, suggest

_NUMBER = r"[+-]?(\d+(_\d+)*(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?"
_FRACTION = rf"{_NUMBER}( */ *{_NUMBER})?"
_ROUNDING = Decimal("3e-7")  # single precision's, with room
Value = int | float | str | bool
Schema = dict[str, Any]
# A schema that holds a `Number` must have these under `$defs`.
SCHEMA_DEFINITIONS = {"number-as-text": {"type": "string", "pattern": f"^\u2212?{_FRACTION}$"}}


class Kind(Protocol):
    """A kind reads a value as people type it, and describes itself for the docs and for editors."""

    def read(self, text: str) -> Value:
        """Return the value that the text stands for, or raise a ValueError that gives the rule."""

    def describe(self) -> str: ...

    def schema(self) -> Schema: ...


def is_number(text: str) -> bool:
    """Tell whether the text is a number, or a fraction such as 948/1024."""
    if len(text) >= 100 or not re.fullmatch(_FRACTION, _as_ascii(text), re.ASCII):
        return False
    return Decimal(_as_ascii(text).partition("/")[2] or 1) != 0


def _as_ascii(text: str) -> str:
    """Return the text as a keyboard gives it, so '½' as '1/2'."""
    text = plain(text)
    if len(text) == 1 and "\u2044" in (fraction := unicodedata.normalize("NFKC", text)):
        text = fraction
    return re.sub("[\u2044\u2215]", "/", text)


def number(text: str) -> Decimal:
    """Return the number in a text, or raise a ValueError with a hint.

    It is a Decimal, so that 0.1:0.1:0.3 ends on 0.3.
    """
    if is_number(text):
        above, _, below = _as_ascii(text).replace("_", "").partition("/")
        return Decimal(above) / Decimal(below) if below else Decimal(above)
    hint = "write one like 10, -2.5 or 1e4"
    if re.match(r"(lin|log)space", plain(text)):
        hint = "under 'grid', write {from: 10, to: 1000, points: 5}, with log: true for logspace"
    elif re.search(r"\d,\d", text):
        hint = f"for a list write [{re.sub(', ?', ', ', text)}], and otherwise use a decimal point"
    elif re.fullmatch(_FRACTION, _as_ascii(text)) and "/" in text:
        hint = "a fraction can't have 0 below the line"
    elif ":" in text:
        hint = "a range belongs under 'grid'"
    elif re.match(r"[-+\d.]+\s*[a-zA-Z°%]+$", plain(text)):
        hint = "leave out the unit"
    raise ValueError(f"'{text}' is not a number: {hint}")


def _close(a: str, b: str) -> bool:
    return abs(number(a) - number(b)) <= _ROUNDING * abs(number(a))


def show(value: object) -> str:
    """Return a value as a person would write it."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Number:
    """This kind takes a number between two limits, which are allowed unless `exclusive`."""

    low: float = -1e300
    high: float = 1e300
    whole: bool = False
    exclusive: bool = False

    def read(self, text: str) -> Value:
        exact = number(text)
        if self.whole and abs(exact - round(exact)) <= min(_ROUNDING * abs(exact), Decimal("1e-3")):
            exact = Decimal(round(exact))  # as np.geomspace(16, 256, 5) needs
        value = float(exact) + 0.0  # no negative zero
        inside = self.low < value < self.high if self.exclusive else self.low <= value <= self.high
        if not inside or (self.whole and exact != exact.to_integral_value()):
            raise ValueError(f"must be {self.describe()}, not {text}")
        return int(exact) if self.whole else value

    def describe(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        if self.low == -1e300:
            return noun
        low, high = (re.sub(r"e\+0?", "e", f"{bound:g}") for bound in (self.low, self.high))
        span = f"between {low} and {high}" if self.exclusive else f"from {low} to {high}"
        return f"{noun} {span}"

    def schema(self) -> Schema:
        limits = {"minimum": self.low, "maximum": self.high}
        if self.exclusive:
            limits = {"exclusiveMinimum": self.low, "exclusiveMaximum": self.high}
        typed = {"type": "integer" if self.whole else "number", **limits}
        return {"anyOf": [typed, {"$ref": "#/$defs/number-as-text"}]}


@dataclass(frozen=True)
class Choice:
    """This kind takes one of its options or an alias, ignoring case, spaces, '-' and '_'."""

    options: tuple[Value, ...]
    aliases: tuple[tuple[str, Value], ...] = ()

    def read(self, text: str) -> Value:
        names = {str(option): option for option in self.options}
        if is_number(text):
            name = next((n for n in names if is_number(n) and _close(n, text)), None)
        else:
            name = find(text, names)
        found = names[name] if name is not None else dict(self.aliases).get(name_key(text))
        if found is None:
            raise ValueError(f"'{text}' is not known: {suggest(text, names)}")
        return found

    def describe(self) -> str:
        return ", ".join(f"`{option}`" for option in self.options)

    def schema(self) -> Schema:
        names = [*map(name_key, map(str, self.options)), *dict(self.aliases)]
        loose = ("[-_ ]?".join(f"[{c}{c.upper()}]" if c.isalpha() else c for c in n) for n in names)
        pattern = {"type": "string", "pattern": f"^({'|'.join(loose)})$"}
        return {"anyOf": [{"enum": list(self.options)}, pattern]}


@dataclass(frozen=True)
class Either:
    """This kind takes either one of a few names or a number."""

    choice: Choice
    numeric: Number

    def read(self, text: str) -> Value:
        looks_numeric = re.match(r"[-+.\d]", plain(text))
        return (self.numeric if looks_numeric else self.choice).read(text)

    def describe(self) -> str:
        return f"{self.choice.describe()}, or {self.numeric.describe()}"

    def schema(self) -> Schema:
        return {"anyOf": self.choice.schema()["anyOf"] + self.numeric.schema()["anyOf"]}


@dataclass(frozen=True)
class Text:
    """This kind takes any text that is neither blank nor too long."""

    longest: int = 4096

    def read(self, text: str) -> Value:
        if not text.strip() or len(text) > self.longest or "\0" in text:
            raise ValueError(f"must be a text of 1 to {self.longest} characters")
        return text

    def describe(self) -> str:
        return "a text"

    def schema(self) -> Schema:
        return {"type": ["string", "number"], "minLength": 1, "maxLength": self.longest}


FLAG = Choice((True, False), (("yes", True), ("on", True), ("no", False), ("off", False)))
