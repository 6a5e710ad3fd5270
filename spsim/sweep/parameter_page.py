"""Writes the manual's page of parameters from their declarations."""

from textwrap import fill

from spsim.engine.plugins.catalogue import Catalogue
from spsim.files.kinds import show
from spsim.model.settings import DEFAULTS

_INTRODUCTION = """\
# Parameters

<!-- Written by `make docs` from spsim/model/settings.py and spsim/model/parameters/. -->

This page lists every parameter that a [sweep file](sweeps.md) can set. A parameter can stand in
three places:

```yaml
system: {users: 10}                # one value for the whole sweep
grid: {antennas: [32, 64, 128]}    # one point for each value
methods:
  - {method: tp, pilot_reuse: 3}   # a value for this method alone
```

Every parameter can stand in `system` or in `grid`. Those under [Method](#method) can also be set
on one method, and that value wins over the other two. A method ignores the parameters that it
doesn't read.

The entries use these terms:

- *TP* and *SP* are time-multiplexed and superimposed pilots. A *hybrid* has users of both kinds.
- A *drop* is one placement of the users, and a *block* is one coherence block within a drop.
- A link's *gain* is the mean power of its channel at one antenna, without small-scale fading.
- L is the number of cells, K the users in a cell, M the antennas at a station, and C_u the uplink
  symbols in a block.
- *The paper* is the one that [the model](model.md) follows."""

_GROUPS = {
    "Network": "These parameters place the stations and the users, and decide each link's gain.",
    "Method": "These parameters decide how users send and how stations receive.",
    "Channel": "These parameters describe the small-scale fading.",
    "Link": "These parameters set the antennas, the size of a block, and the power over the noise.",
}


def _readers(name: str, catalogue: Catalogue) -> str:
    methods = [f"`{m}`" for m in catalogue.receivers if name in catalogue.reads(m, ())]
    rules = [f"`{key}: {value}`" for key, value in catalogue.parameters[name].rules]
    everyone = len(methods) == len(catalogue.receivers)
    return "every method" if everyone else ", ".join(methods + rules)


def _entry(name: str, catalogue: Catalogue) -> list[str]:
    parameter = catalogue.parameters[name]
    default = parameter.derived or f"`{show(DEFAULTS[name])}`"
    facts = [f"- Default: {default}", f"- Values: {parameter.kind.describe()}"]
    if parameter.group == "Method":
        facts.append(f"- Read by: {_readers(name, catalogue)}")
    return [f"### `{name}`", fill(parameter.help, 100, break_on_hyphens=False), "\n".join(facts)]


def reference_page() -> str:
    """Return the text of `docs/parameters.md`."""
    catalogue, paragraphs = Catalogue(), [_INTRODUCTION]
    for group, summary in _GROUPS.items():
        paragraphs += [f"## {group}", summary]
        for name, parameter in catalogue.parameters.items():
            if parameter.group == group:
                paragraphs += _entry(name, catalogue)
    return "\n\n".join(paragraphs) + "\n"
