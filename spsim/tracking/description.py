"""This module writes the Markdown description of a launch's summary run."""

import re
from collections.abc import Collection, Iterable

from spsim.results.report.digest import Digest
from spsim.results.report.render.labels import labels_as_text

_MAX_TAG_LENGTH = 5000  # of a tag, in MLflow 2
# All that starts markup, a link, an emoji or a list. An underscore within a word starts nothing.
_ACTIVE = re.compile(
    r"[\\`*\[\]|<>&~#$@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.|^[-+=]|(?<=\d)[.)](?= \w)"
)


def _plain(text: str) -> str:
    return _ACTIVE.sub(lambda found: f"&#{ord(found[0])};", " ".join(text.split()))


def describe(digest: Digest, remarks: Iterable[str], labels: Collection[str] = ()) -> str:
    """Return a launch's scenario, findings and remarks as Markdown that fits an MLflow tag.

    Text that is too long loses the remarks first, then the table's last rows, then the notes.
    """

    def plain(text: str) -> str:
        return _plain(labels_as_text(text, labels))

    def row(cells: Iterable[str]) -> str:
        return "|" + "".join(f" {plain(cell)} &emsp;|" for cell in cells)  # MLflow pads no cell

    lines = [" ".join(map(plain, digest.scenario)), "", " ".join(map(plain, digest.sentences)), ""]
    for note in digest.notes:
        lines += plain(note), ""
    if digest.table:
        head, *rows = digest.table
        lines += row(head), "|---" * len(head) + "|", *map(row, rows)
    for remark in remarks:
        lines += "", plain(remark)
    text = "\n".join(lines).strip()
    return text if len(text) <= _MAX_TAG_LENGTH else text[:_MAX_TAG_LENGTH].rpartition("\n")[0]
