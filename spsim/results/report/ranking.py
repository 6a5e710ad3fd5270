"""Finds the best method at a point, and its lead over the next."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from spsim.engine.stats.metrics import built_in, is_error_rate
from spsim.engine.stats.paired import Difference, difference
from spsim.engine.stats.summary import Estimate
from spsim.model.receivers import RECEIVERS
from spsim.results.report.constant_note import noted_estimate
from spsim.results.report.results import Results
from spsim.sweep.grid import Coordinates

_PAIRED_POINTS = 300  # past this many points, reading what pairs them would take too long
_LARGEST_SHARE = 3  # a lead above +300% says more about the loser than about the winner
_SCHEMES = {"tp": "TP", "sp": "SP", "hybrid": "Hybrid"}


@dataclass(frozen=True)
class Ranking:
    """This holds the best method at a point on one metric, the runner-up, and the lead."""

    metric: str
    winner: str
    value: Estimate
    second: str = ""  # '' if it has no rival there
    lead: Difference | None = None
    rival: Estimate | None = None  # the value of the second
    from_plugin: bool = False  # the metric is a plug-in's, whatever its name

    @property
    def is_tie(self) -> bool:
        return self.lead is not None and not self.lead.sign

    @property
    def factor(self) -> float:
        """Return how many times lower the winner's error rate is."""
        assert self.rival is not None
        return self.rival.value / self.value.value if self.value.value else math.inf

    @property
    def share(self) -> float | None:
        """Return the lead as a share of the second's value, or None if that means nothing.

        It takes a scale with a true zero, which decibels and a plug-in's metric may lack, and a
        second value that is known to within half of itself.
        """
        if self.lead is None or self.rival is None:
            return None
        if self.metric.endswith("_db") or self.from_plugin or not built_in(self.metric):
            return None
        if not (self.value.value > 0 and self.rival.low > self.rival.value / 2 > 0):
            return None
        share = self.lead.difference / self.rival.value
        return share if abs(share) <= _LARGEST_SHARE else None

    @property
    def gap(self) -> str:
        """Return the lead as a plain difference, without its unit."""
        assert self.lead is not None
        gap = self.lead.difference
        if self.metric.endswith("_db") and abs(gap) >= 0.1:
            return f"{gap:+.1f}"
        return f"{float(f'{gap:.2g}'):+g}"

    @property
    def margin(self) -> str:
        """Return the lead in a few letters."""
        if self.lead is None:
            return ""
        if self.metric.endswith("_db"):
            return f"{self.gap} dB"
        if is_error_rate(self.metric):
            return f"÷{_factor(self.factor)}" if self.value.value else "no errors"
        if (share := self.share) is None:
            return self.gap
        if abs(share) < 0.001:
            return f"{100 * share:+.1g}%"
        return f"{share:+.1%}" if abs(share) < 0.02 else f"{share:+.0%}"


def _factor(factor: float) -> str:
    """Return a factor with two digits, or with as many as tell it from 1."""
    digits = 1 - math.floor(math.log10(factor - 1)) if 1 < factor < 1.1 else 2
    return f"{float(f'{factor:.{digits}g}'):.12g}"


def scheme_of(results: Results, label: str) -> str:
    """Return a method's pilot scheme: TP, SP or Hybrid.

    A plug-in counts as a scheme of its own, under its label. So does each method if all have the
    same scheme.
    """
    frames = [RECEIVERS[name].frame if name in RECEIVERS else "" for name in results.methods]
    frame = frames[results.labels.index(label)]
    return _SCHEMES[frame] if frame and len(set(frames)) > 1 else label


def rank_methods(
    results: Results,
    at: Coordinates,
    metric: str,
    among: Collection[str] = (),
    *,
    by_scheme: bool = False,
) -> Ranking | None:
    """Rank the methods at a point, or those labelled `among`.

    Return None if none has a value. With `by_scheme`, the runner-up is the best method of another
    pilot scheme.
    """
    summaries = results.summaries(at, details=results.stored.grid.size <= _PAIRED_POINTS)
    values = {
        label: noted_estimate(metric, each, results.own_metrics)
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
        return Ranking(metric, winner, values[winner])
    second, own = rivals[0], metric in results.own_metrics
    same = results.share_draws(at, winner, second, summaries[winner].drops)
    lead = difference(metric, summaries[winner], summaries[second], better=better, same_draws=same)
    return Ranking(metric, winner, values[winner], second, lead, values[second], own)
