"""This module answers a command or a flag that doesn't exist with the one that was meant."""

import itertools
import shlex
from collections.abc import Mapping
from typing import Any

from spsim.errors import SweepError
from spsim.files.bundled import bundled
from spsim.files.text import find

_COMMAND_SYNONYMS = {
    "launch": "run start simulate sim sweep submit resume",
    "list": "ls history runs",
    "report": "plot figure figures",
    "export": "save table results",
    "ui": "view open show browse serve mlflow dashboard",
    "init": "new create",
    "compare": "diff",
    "stop": "cancel kill",
    "store": "clean",
}
_FLAG_SYNONYMS = {
    "--out": "-o --output --save",
    "--workers": "-j -n --jobs --cores --cpus --threads",
    "--fresh": "--force --no-cache",
}


def _meant(word: str, table: Mapping[str, str]) -> str | None:
    return next((name for name, words in table.items() if word in words.split()), None)


def check(words: list[str], commands: Mapping[str, Any]) -> None:
    """Raise a SweepError that gives the corrected command, if these words are a near miss.

    Other mistakes are left to the parser.
    """
    if not words or words[0].startswith("-"):
        return
    first, *rest = words
    if first.endswith((".yaml", ".yml", ".json")) or first in bundled("sweeps"):
        first, rest = "launch", words
    if (name := _meant(first, _COMMAND_SYNONYMS) or first) not in commands:
        return
    flags = {"--help", "-h", *(flag for each in commands[name].params for flag in each.opts)}
    meant = [name, *_corrected(rest, flags)]
    if meant != words:
        wrong = next(a for a, b in itertools.zip_longest(words, meant) if a != b)
        raise SweepError(f"'{wrong}' is not known; did you mean\n  spsweep {shlex.join(meant)}")


def _corrected(words: list[str], flags: set[str]) -> list[str]:
    found, rest = [], iter(words)
    for word in rest:
        flag, equals, value = word.partition("=")
        unknown = word.startswith("-") and flag not in flags and "@" not in word
        if unknown and (other := _meant(flag, _FLAG_SYNONYMS)) in flags:
            found.append(f"{other}{equals}{value}")
        elif unknown and "--set" in flags and (key := _key(flag.lstrip("-"))):
            found += ["--set", f"{key}={value if equals else next(rest, 'VALUE')}"]
        else:
            found.append(word)
    return found


def _key(typed: str) -> str | None:
    from spsim.model.settings import DECLARED
    from spsim.sweep.keys import SAMPLE_KEYS, SECTIONS

    return find(typed, [*DECLARED, *SAMPLE_KEYS, *SECTIONS]) or find(f"{typed}_db", DECLARED)
