"""This module words the message for an unknown key, with suggestions by spelling and meaning."""

import difflib
import re
from collections.abc import Iterable

from spsim.files.synonyms import SYNONYMS
from spsim.files.text import suggest

_MOST_SUGGESTIONS = 3
_TYPING_SLIP, _SIMILAR = 0.85, 0.7  # difflib's ratios


def unknown_key(key: str, section: str, known: Iterable[str], page: str = "") -> str:
    """Return the message for `key`. If a `page` lists the known keys, it is named instead."""
    names = [name for name in known if not name.startswith("$")]
    start, typed = f"unknown key in {section}", key.lower()
    if slips := difflib.get_close_matches(typed, names, 1, _TYPING_SLIP):
        return f"{start}; did you mean '{slips[0]}'?"
    pointer = f" All keys are in {page}." if page else ""
    if related := _by_meaning(key, names):
        return f"{start}; the nearest in meaning is {_either(related)}.{pointer}"
    if not page:
        return f"{start}; {suggest(key, names)}"
    similar = difflib.get_close_matches(typed, names, 1, _SIMILAR)
    if similar := similar or [name for name in names if len(typed) > 2 and typed in name]:
        return f"{start}; did you mean {_either(similar)}?{pointer}"
    return f"{start}; remove it, or look it up in {page}"


def _either(names: list[str]) -> str:
    return " or ".join(f"'{name}'" for name in names[:_MOST_SUGGESTIONS])


def _by_meaning(key: str, names: list[str]) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", key)  # as in txPower
    words = {*re.findall(r"[a-z\d]+", f"{key} {spaced}".lower())}
    longest, found = 0, []
    for phrases, keys in SYNONYMS.items():
        allowed = [name for name in keys.split() if name in names]
        for phrase in map(str.split, phrases.split(", ")):
            fits = words.issuperset(phrase) or "".join(phrase) in words
            if allowed and fits and len(phrase) > longest:
                longest, found = len(phrase), allowed
    return found
