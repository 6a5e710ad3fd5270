"""This module decides which candidates of `best` drop out at a checkpoint.

A candidate drops out when it trails its method's leader by three standard errors of their paired
difference. This is racing, on common random numbers. The decision reads nothing but the summaries
at the checkpoint, so it is the same on any workers.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsim.engine.stats.intervals import student
from spsim.engine.stats.metrics import Metric, is_error_rate
from spsim.engine.stats.summary import Summary
from spsim.kernels.arrays import Array
from spsim.sweep.best import PrunedSummary, direction, effective_receiver, leader
from spsim.sweep.metrics import metric_of
from spsim.sweep.model import Point, Sweep

BEHIND_NOTE = "dropped out here, clearly behind another candidate"
SAME_NOTE = "dropped out here, since another candidate gives the same value"

_STANDARD_ERRORS = 3.0
# A few units often show too little spread, so the margin is Student's t for this tail where that
# is larger. Three standard errors alone lose over four times as many winners of the contest.
_TAIL = 0.005
_FEWEST_UNITS = 4
# A few drops hold most of the errors, so an error rate's spread shows later than a rate's.
_FEWEST_ERROR_UNITS, _FEWEST_ERRORS = 16, 30
_FEWEST_USERS_BEYOND = 10  # of a percentile
_UNJUDGED_OUTLOOK, _LONGEST_OUTLOOK = 4.0, 16.0
_ROUNDING = 1e-6  # relative to the value


class _Standing(NamedTuple):
    """This is a candidate's value of the deciding metric, with its sampling error."""

    value: float
    terms: Array  # [unit or group]; they pair with a rival's, and their squares sum to a variance
    unpaired: float = 0.0  # a further standard error, which no rival shares


class _Verdict(NamedTuple):
    """This says whether a candidate drops out, and otherwise how long it may last."""

    note: str = ""  # if it drops out
    outlook: float = _LONGEST_OUTLOOK  # the factor on its units at which its lag would be clear


class Race:
    """A race tracks which candidates of each method are still running at one point."""

    def __init__(self, sweep: Sweep, point: Point) -> None:
        self._sweep, self._point = sweep, point
        self._running = sweep.places(point)  # by the method's index
        self._dropped: dict[int, dict[int, Summary]] = {}  # by place, and the method's index
        self._outlook: dict[tuple[int, int], float] = {}  # by the method's index, and place

    @property
    def is_open(self) -> bool:
        """Return whether a candidate may yet drop out."""
        return self._sweep.prunes and any(len(places) > 1 for places in self._running.values())

    @property
    def contenders(self) -> set[int]:
        """Return the places in `point.methods` of the candidates that still have a rival."""
        return {i for places in self._running.values() if len(places) > 1 for i in places}

    def outlook(self) -> dict[int, float]:
        """Guess, by place, how many times its units at the last checkpoint each candidate will get.

        It is infinite for one that has no rival. The guess only steers idle workers.
        """
        found: dict[int, float] = {}
        for curve, places in self._running.items():
            is_open = self._sweep.prunes and len(places) > 1
            for i in places:
                own = self._outlook.get((curve, i), 1.0) if is_open else math.inf
                found[i] = max(found.get(i, 0.0), own)
        return found

    def judge(self, summaries: dict[int, Summary]) -> set[int]:
        """Drop the candidates that are behind, and return the places that no method needs now.

        `summaries` holds the contenders at one checkpoint, apart from those that have failed.
        """
        name, before = self._sweep.metrics[0], self._needed()
        for curve, places in self._running.items():
            found = {i: summaries[i] for i in places if i in summaries}
            verdicts = _verdicts(self._sweep, self._point, found) if len(found) > 1 else {}
            self._outlook |= {(curve, i): each.outlook for i, each in verdicts.items()}
            notes = {i: each.note for i, each in verdicts.items() if each.note}
            for i, note in notes.items():
                estimates = found[i].estimates | {name: found[i].estimates[name].noted(note)}
                last = replace(found[i].only(), estimates=estimates)
                self._dropped.setdefault(i, {})[curve] = last
            self._running[curve] = [i for i in places if i not in notes]
        return before - self._needed()

    def _needed(self) -> set[int]:
        return {i for places in self._running.values() for i in places}

    def with_losers(self, summaries: dict[int, Summary]) -> dict[int, Summary]:
        """Return the summaries at the point's end, joined by those of all that dropped out."""
        found, needed = dict(summaries), self._needed()
        for i, dropped in self._dropped.items():
            if last := summaries.get(i) if i in needed else [*dropped.values()][-1]:
                found[i] = PrunedSummary(**vars(last), dropped=dropped)
        return dict(sorted(found.items()))


def _verdicts(sweep: Sweep, point: Point, candidates: dict[int, Summary]) -> dict[int, _Verdict]:
    """Judge the candidates of one method, which are keyed by their places."""
    name, better, first = sweep.metrics[0], direction(sweep), leader(sweep, candidates)
    metric = metric_of(sweep, name)
    standings = {i: _standing(name, metric, each) for i, each in candidates.items()}
    best, found = standings[first], dict.fromkeys(candidates, _Verdict(outlook=_UNJUDGED_OUTLOOK))
    receivers = {effective_receiver(sweep, point.methods[first]): best}
    for i, own in standings.items():
        can_judge = own and (i == first or _has_enough_errors(name, metric, point, candidates[i]))
        if not (own and best and can_judge):
            continue
        twin = receivers.setdefault(effective_receiver(sweep, point.methods[i]), own)
        lag, margin = better * (best.value - own.value), _margin(metric, best, own)
        if twin and twin is not own and _is_same(own, twin):
            found[i] = _Verdict(SAME_NOTE)
        elif lag > margin:
            found[i] = _Verdict(BEHIND_NOTE)
        elif lag * math.sqrt(_LONGEST_OUTLOOK) > margin:
            found[i] = _Verdict(outlook=(margin / lag) ** 2)
        else:
            found[i] = _Verdict()
    return found


def _margin(metric: Metric, best: _Standing, own: _Standing) -> float:
    """Return the lead beyond which a candidate is clearly behind."""
    units = len(own.terms)
    error = math.hypot(np.linalg.norm(best.terms - own.terms), best.unpaired, own.unpaired)
    margin = max(_STANDARD_ERRORS, student(units, _TAIL)) * error
    if metric.quantity == "goodput":  # it has no spread until a codeword fails, so allow for that
        return margin + best.value / units
    return margin if error > 0 else math.inf  # what has never varied may yet do so


def _is_same(a: _Standing, b: _Standing) -> bool:
    apart = abs(a.value - b.value) + np.linalg.norm(a.terms - b.terms)
    return bool(apart < _ROUNDING * abs(a.value))


def _has_enough_errors(name: str, metric: Metric, point: Point, summary: Summary) -> bool:
    """Tell whether a candidate has made enough errors to be judged, if an error rate decides."""
    if not is_error_rate(metric.quantity):
        return True
    units = summary.drops if point.drops > 1 else summary.blocks
    codewords = summary.drops * summary.blocks * point.system.measured_users
    trials = summary.estimates["bits"].value if metric.quantity == "ber" else codewords
    return units >= _FEWEST_ERROR_UNITS and summary.estimates[name].value * trials >= _FEWEST_ERRORS


def _standing(name: str, metric: Metric, summary: Summary) -> _Standing | None:
    """Return a candidate's standing, or None if its samples can't give one yet."""
    if name not in summary.estimates:
        return None
    if metric.percentile and summary.drops > 1:
        found = _percentile_standing(name, metric, summary)
    else:
        terms = summary.column("deviations", name)
        found = None if terms is None else _Standing(summary.estimates[name].value, terms)
    if found is None or len(found.terms) < _FEWEST_UNITS:
        return None
    return found if np.isfinite([found.value, found.unpaired, *found.terms]).all() else None


def _percentile_standing(name: str, metric: Metric, summary: Summary) -> _Standing | None:
    """Return the standing of a percentile over drops.

    Its error is that of the share of users below it, over their density there (Woodruff). Each
    drop's own share gives one term. The gap between neighbouring users is added unpaired.
    """
    level, estimate = metric.percentile, summary.estimates[name]
    users = summary.per_user()[metric.quantity].astype(float)  # [drop, user]
    drops, tail = summary.drops, min(level, 1 - level)
    if tail * drops * users.shape[1] < _FEWEST_USERS_BEYOND:
        return None
    if len(users) < drops:  # the per-user table has ended, so there is nothing to pair
        half = max(estimate.high - estimate.value, estimate.value - estimate.low)
        return _Standing(estimate.value, np.zeros(drops), half / student(drops))
    below = (users <= np.quantile(users, level, method="inverted_cdf")).mean(axis=1)
    terms = (below.mean() - below) / math.sqrt(drops * (drops - 1))
    spread = max(float(np.linalg.norm(terms)), math.sqrt(level * (1 - level) / users.size))
    reach = min(2 * spread, tail)
    low, high = np.quantile(users, [level - reach, level + reach], method="inverted_cdf").tolist()
    if not math.isfinite(slope := (high - low) / (2 * reach)):
        return None
    return _Standing(estimate.value, slope * terms, slope / users.size)
