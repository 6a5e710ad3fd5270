"""Writes the manual's page of features that go together. `make docs` runs it."""

from collections import defaultdict
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

from docgen import ROOT
from docgen.compatibility import Compatibility
from docgen.features import GROUPS, SCENARIOS, Feature

_INTRODUCTION = """\
# Which features go together

<!-- Written by `make docs`, which loads a small sweep for each feature and each pair. -->

Every point of a sweep is in one of three scenarios:

- **Cells** are the default. Each cell has one station, and a channel is constant over a block.
- **An [OFDM grid](mobility.md)** has the same cells, but its channels change over time and
  frequency. Giving `subcarriers` switches it on.
- **A [cell-free](cell-free.md) network** has many stations that serve each user together.
  `layout: cell-free` switches it on.

Take the row of `estimator: mmse` as an example. Its three "yes" say that every scenario has the
MMSE estimator. Its last column says that the estimator can't be used with a file of `channels`, and
that on an OFDM grid it can't be used with correlated fading either.

spsweep refuses such a combination before any work starts, with a message that gives the reason and
what to use instead. To see that message for your own sweep, run `spsweep launch FILE --dry-run`.
"""
_NOTES = """
Two features that the table doesn't set against each other can stand in one sweep, with these
limits:

- Two values of one parameter, such as `combiner: zf` and `combiner: mmse`, need two methods or two
  points. A file of `gains` or `channels` sets `placement: table`, and `channels` also sets
  `fading: file`.
- A method ignores a parameter that it doesn't read. [Each parameter's entry](parameters.md#method)
  lists the methods that read it.
- Some features need another one. `tx_power_dbm` needs absolute gains, `turbo` needs a code, and
  `precoder` needs the downlink. Scattering and a line of sight need angles in a file of `gains`.
- The sizes must fit too. For example, zero forcing needs more antennas than a cell has users.

`tp-ls` and `sp-ls` go with the same features as `tp` and `sp`, except that their estimator is
always least squares. `payload_bits` goes with the same features as `code_rate`.
"""
_PLACES = {"cells": "in cells", "OFDM grid": "on an OFDM grid", "cell-free": "if cell-free"}
_FEATURES = [feature for group in GROUPS.values() for feature in group]

Scenarios = dict[Feature, list[str]]


def _survey() -> tuple[Scenarios, dict[Feature, Scenarios]]:
    """Return the scenarios that have each feature, and those in which each pair is refused."""
    having: Scenarios = defaultdict(list)
    clashes: dict[Feature, Scenarios] = defaultdict(lambda: defaultdict(list))
    for scenario in SCENARIOS:
        with TemporaryDirectory() as folder:
            checks = Compatibility(scenario, Path(folder))
            present = [feature for feature in _FEATURES if checks.methods(feature)]
            for feature in present:
                having[feature].append(scenario)
            for first, second in combinations(present, 2):
                if checks.clash(first, second):
                    clashes[first][second].append(scenario)
                    clashes[second][first].append(scenario)
    if missing := [feature.name for feature in _FEATURES if not having[feature]]:
        raise SystemExit(f"no scenario has {', '.join(missing)}: correct docgen/features.py")
    return having, clashes


def _refused(feature: Feature, having: Scenarios, clashes: Scenarios) -> str:
    """List what a feature is refused with. A scenario is named if the pair works in another."""
    by_place = defaultdict(list)
    for other in sorted(clashes, key=_FEATURES.index):
        everywhere = set(clashes[other]) == set(having[feature]) & set(having[other])
        place = "" if everywhere else " and ".join(_PLACES[each] for each in clashes[other])
        by_place[place].append(other.name)
    return "; ".join(
        f"{place}, {' or '.join(names)}" if place else ", ".join(names)
        for place, names in sorted(by_place.items())
    )


def feature_page() -> str:
    """Return the text of `docs/features.md`."""
    having, clashes = _survey()
    rows = [["feature", *SCENARIOS, "can't be used with"], ["---"] * (len(SCENARIOS) + 2)]
    for title, features in GROUPS.items():
        rows.append([f"**{title}**", *[""] * (len(SCENARIOS) + 1)])
        for feature in features:
            marks = ["yes" if scenario in having[feature] else "**no**" for scenario in SCENARIOS]
            rows.append([feature.name, *marks, _refused(feature, having, clashes[feature])])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"{_INTRODUCTION}\n{table}{_NOTES}"


if __name__ == "__main__":
    (ROOT / "docs/features.md").write_text(feature_page(), encoding="utf-8")
