"""Turns what was simulated at a point into its curves, by choosing each method's best candidate."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from spsim.engine.stats.notes import CLOSE_NOTE
from spsim.engine.stats.paired import difference
from spsim.engine.stats.summary import Summary
from spsim.model.settings import Settings
from spsim.sweep.metrics import metric_of
from spsim.sweep.model import Point, Sweep, assignments


@dataclass(frozen=True)
class PrunedSummary(Summary):
    """This is the last summary of settings that `prune` has stopped as some method's candidate.

    Two methods can have the same settings among their candidates, and each judges them alone.
    `dropped` therefore holds the summary at which they dropped out, by the method's index.
    """

    dropped: dict[int, Summary] = field(default_factory=dict)


@dataclass(frozen=True)
class PointResult:
    """Holds results by the method's index. A method that failed or was left out is absent."""

    curves: dict[int, Summary]
    settings: dict[int, Settings]
    candidates: list[tuple[int, Summary]]  # of the tuned methods, winners included


def point_result(sweep: Sweep, point: Point, summaries: dict[int, Summary]) -> PointResult:
    """Choose the winners among `summaries`, which are keyed by their place in `point.methods`."""
    entrants: dict[int, dict[int, Summary]] = defaultdict(dict)
    finalists: dict[int, dict[int, Summary]] = defaultdict(dict)
    failed = set()
    for number, place in point.runs.items():
        curve, chosen = sweep.candidates[number].curve, sweep.candidates[number].chosen
        if (summary := summaries.get(place)) is None:
            failed.add(curve)  # the best of the rest would pass for the best of all
        elif place not in entrants[curve]:
            dropped = summary.dropped.get(curve) if isinstance(summary, PrunedSummary) else None
            entrants[curve][place] = replace(dropped or summary, chosen=assignments(chosen))
            if not dropped:
                finalists[curve][place] = entrants[curve][place]
    result = PointResult({}, {}, [])
    for curve, found in entrants.items():
        if sweep.methods[curve].tuned:
            result.candidates.extend((curve, each) for each in found.values())
        if curve not in failed:
            place, result.curves[curve] = _best(sweep, finalists[curve], point.methods)
            result.settings[curve] = point.methods[place]
    return result


def direction(sweep: Sweep) -> int:
    """Return 1 if more of the metric that decides `best` is better, and −1 if less is."""
    return metric_of(sweep, sweep.metrics[0]).better


def leader(sweep: Sweep, candidates: dict[int, Summary]) -> int:
    """Return the key of the candidate with the best value, or of the first among equals."""
    name, better = sweep.metrics[0], direction(sweep)

    def merit(place: int) -> float:
        found = candidates[place].estimates.get(name)
        return -math.inf if found is None or math.isnan(found.value) else better * found.value

    return max(candidates, key=merit)


def effective_receiver(sweep: Sweep, s: Settings) -> Settings:
    """Return settings that are equal for candidates which detect the same symbols.

    In i.i.d. fading, the combiners that null are the same on either estimator.
    """
    same = sweep.catalogue.fading(s).white and s.combiner != "mr"
    return replace(s, estimator="ls", fitting_blocks=0) if same else s


def _best(
    sweep: Sweep, finalists: dict[int, Summary], settings: Sequence[Settings]
) -> tuple[int, Summary]:
    if len(finalists) == 1:
        return next(iter(finalists.items()))
    name, better, place = sweep.metrics[0], direction(sweep), leader(sweep, finalists)
    winner, receiver = finalists[place], effective_receiver(sweep, settings[place])
    rivals = (
        each
        for i, each in finalists.items()
        if effective_receiver(sweep, settings[i]) != receiver and name in each.estimates
    )
    if all(difference(name, winner, rival).sign == better for rival in rivals):
        return place, winner
    noted = {name: winner.estimates[name].noted(CLOSE_NOTE)}
    return place, replace(winner, estimates=winner.estimates | noted)
