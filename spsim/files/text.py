"""Reads text as Windows, MATLAB and spreadsheets save it, and matches loosely typed names."""

import codecs
import difflib
import re
from collections.abc import Iterable
from pathlib import Path

from spsim.errors import SweepError

UNDECODED = "\ufffd"  # stands for each byte of a legacy code page
_BOMS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"), "-")


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content. Raises a SweepError if it is unreadable or over `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SweepError(f"can't read {path} ({reason}): check the path") from None
    if len(content) > limit:
        raise SweepError(f"{path} is over the limit of {limit >> 20} MiB: is it the right file?")
    return content


def decode(content: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and unify the line ends. A code page is not guessed."""
    encoding = next((name for name, bom in _BOMS.items() if content.startswith(bom)), None)
    if encoding is None:
        start = content[:2]
        encoding = "utf-8" if 0 not in start else "utf-16-be" if start[0] == 0 else "utf-16-le"
    text = content.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    return re.sub("\r+\n|\r", "\n", text)


def without_fence(text: str) -> str:
    """Blank the lines of a Markdown code fence. All other lines keep their numbers."""
    return re.sub(r"(?m)^ {0,3}(`{3,}|~{3,})[ \t]*[\w.+-]*[ \t]*$", "", text)


def encodable(text: str) -> str:
    """Write out the bytes of a file's name that aren't UTF-8, so that the text can be saved."""
    return re.sub("[\udc80-\udcff]", lambda found: f"%{ord(found[0]) & 0xFF:02X}", text)


def plain(text: str) -> str:
    """Remove what pasting from a PDF brings along: typographic dashes and invisible spaces."""
    return re.sub("[\u200b\u2060\ufeff]", "", text.translate(_DASHES)).strip()


def name_key(text: str) -> str:
    """Return a name in lower case and without spaces, hyphens or underscores, for comparing."""
    return re.sub(r"[\s_-]", "", plain(text)).lower()


def find(text: str, names: Iterable[str]) -> str | None:
    """Return the one of `names` that `text` means, ignoring case, spaces, '-' and '_', or None."""
    options = list(names)
    if text in options:
        return text
    return next((name for name in options if name_key(name) == name_key(text)), None)


def suggest(text: str, names: Iterable[str]) -> str:
    """Return "did you mean …?" or "use one of …", to end a message about an unknown name."""
    options, typed = {name.lower(): name for name in names}, text.lower()
    close = difflib.get_close_matches(typed, options, 1, 0.7)
    close = close or [name for name in options if len(typed) > 2 and typed in name]
    if len(close) == 1:
        return f"did you mean '{options[close[0]]}'?"
    return "use one of " + ", ".join(f"'{options[name]}'" for name in close or options)
