"""Who is best at a point, and by how much."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from spsim.receivers import RECEIVERS
from spsim.report.results import Results
from spsim.stats.metrics import is_error_rate
from spsim.stats.paired import Difference, difference
from spsim.stats.summary import Estimate
from spsim.sweep.grid import Coordinates

_PAIRED_POINTS = 300  # past this many points, reading what pairs them would take too long
_SCHEMES = {"tp": "TP", "sp": "SP", "hybrid": "Hybrid"}


@dataclass(frozen=True)
class Standing:
    metric: str
    winner: str
    value: Estimate
    second: str = ""  # '' if it has no rival there
    lead: Difference | None = None

    @property
    def is_tie(self) -> bool:
        return self.lead is not None and not self.lead.sign

    @property
    def size(self) -> float:
        """The lead in dB, as a factor between error rates, or else as a share of the next."""
        assert self.lead is not None
        gap = self.lead.difference
        theirs = self.value.value - gap
        if self.metric.endswith("_db"):
            return gap
        if is_error_rate(self.metric):
            return theirs / self.value.value if self.value.value else math.inf
        return gap / abs(theirs) if theirs else math.inf

    @property
    def margin(self) -> str:
        """The lead in a few letters."""
        if self.lead is None:
            return ""
        if self.metric.endswith("_db"):
            return f"{self.size:+.1f} dB"
        if is_error_rate(self.metric):
            return f"÷{float(f'{self.size:.2g}'):g}" if self.value.value else "no errors"
        if not math.isfinite(self.size):
            return f"{self.lead.difference:+.2g}"
        return f"{self.size:+.{int(abs(self.size) < 0.02)}%}"


def scheme_of(results: Results, label: str) -> str:
    """TP, SP or Hybrid. A plug-in is its own, and so is each method if all have one frame."""
    frames = [RECEIVERS[name].frame if name in RECEIVERS else "" for name in results.methods]
    frame = frames[results.labels.index(label)]
    return _SCHEMES[frame] if frame and len(set(frames)) > 1 else label


def standing(
    results: Results,
    at: Coordinates,
    metric: str,
    among: Collection[str] = (),
    *,
    by_scheme: bool = False,
) -> Standing | None:
    """`by_scheme` takes the lead over the best method of another scheme."""
    assert results.launch is not None
    if results.grid.size <= _PAIRED_POINTS:
        summaries = results.summaries(at)
    else:
        found = results.launch.summaries(results.index(at))
        summaries = {results.labels[i]: each for i, each in found.items()}
    values = {
        label: each.estimates[metric]
        for label, each in summaries.items()
        if metric in each.estimates and (label in among or not among)
    }
    better = results.metrics[metric].better or 1
    ranked = [label for label, each in values.items() if not math.isnan(each.value)]
    ranked.sort(key=lambda label: -better * values[label].value)
    if not ranked:
        return None
    winner, *rivals = ranked
    if by_scheme:
        rivals = [each for each in rivals if scheme_of(results, each) != scheme_of(results, winner)]
    if not rivals:
        return Standing(metric, winner, values[winner])
    lead = difference(metric, summaries[winner], summaries[rivals[0]], better=better)
    return Standing(metric, winner, values[winner], rivals[0], lead)
