"""Turns what was simulated at a point into its curves, by choosing each method's best candidate."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from spsim.engine.stats.metrics import METRICS
from spsim.engine.stats.notes import CLOSE_NOTE
from spsim.engine.stats.paired import difference
from spsim.engine.stats.summary import Summary
from spsim.model.settings import Settings
from spsim.sweep.model import Point, Sweep, assignments


@dataclass(frozen=True)
class PointResult:
    """Holds results by the method's index. A method that failed or was left out is absent."""

    curves: dict[int, Summary]
    settings: dict[int, Settings]
    candidates: list[tuple[int, Summary]]  # of the tuned methods, winners included


def point_result(sweep: Sweep, point: Point, summaries: dict[int, Summary]) -> PointResult:
    """Choose the winners among `summaries`, which are keyed by their place in `point.methods`."""
    fields: dict[int, dict[int, Summary]] = defaultdict(dict)
    failed = set()
    for number, place in point.runs.items():
        candidate = sweep.candidates[number]
        if place not in summaries:
            failed.add(candidate.curve)  # the best of the rest would pass for the best of all
        elif place not in fields[candidate.curve]:
            summary = replace(summaries[place], chosen=assignments(candidate.chosen))
            fields[candidate.curve][place] = summary
    result = PointResult({}, {}, [])
    for curve, field in fields.items():
        if sweep.methods[curve].tuned:
            result.candidates.extend((curve, each) for each in field.values())
        if curve not in failed:
            place, result.curves[curve] = _best(sweep, field, point.methods)
            result.settings[curve] = point.methods[place]
    return result


def _receiver(sweep: Sweep, s: Settings) -> Settings:
    """In i.i.d. fading, the combiners that null are the same on either estimator."""
    same = sweep.catalogue.fading(s).white and s.combiner != "mr"
    return replace(s, estimator="ls", fitting_blocks=0) if same else s


def _best(
    sweep: Sweep, field: dict[int, Summary], settings: Sequence[Settings]
) -> tuple[int, Summary]:
    if len(field) == 1:
        return next(iter(field.items()))
    name = sweep.metrics[0]
    better = METRICS[name].better if name in METRICS else sweep.catalogue.metrics[name].better

    def merit(place: int) -> float:
        found = field[place].estimates.get(name)
        return -math.inf if found is None or math.isnan(found.value) else better * found.value

    place = max(field, key=merit)
    winner = field[place]
    rivals = (
        each
        for i, each in field.items()
        if _receiver(sweep, settings[i]) != _receiver(sweep, settings[place])
        and name in each.estimates
    )
    if all(difference(name, winner, rival).sign == better for rival in rivals):
        return place, winner
    noted = {name: winner.estimates[name].noted(CLOSE_NOTE)}
    return place, replace(winner, estimates=winner.estimates | noted)
