"""From the tally of one method at one point to its metrics, each with a 95% interval."""

from dataclasses import dataclass, field

import numpy as np

from spsim.arrays import Array
from spsim.stats import intervals, score
from spsim.stats.distribution import Histogram
from spsim.stats.metrics import METRICS, Measured, Traits, averaged_names, decibels, per_drop
from spsim.stats.tally import Tally

UATF_NOTE = "at the UatF SINR"
DECISION_NOTE = "not an achievable rate: the receiver relies on QAM decisions"
CEILING_NOTE = "less precise than `until` asks: raise drops or blocks, which are its ceiling"
_GAUSSIAN_RATES = ("rate", "sum_rate", "min_rate", "rate_uatf", "sum_rate_uatf", "min_rate_uatf")


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float
    note: str = ""


@dataclass(frozen=True)
class Summary:
    """One method at one point.

    `details` holds what figures and comparisons need: `deviations` [group, metric] and
    `per_drop` [drop, metric] for the metrics in `names`, and where they exist `user_sinr_db`
    [drop, user of the first cell], `cdf`, and the first drop's `mask` and `offsets`.
    """

    drops: int
    blocks: int
    estimates: dict[str, Estimate]
    details: dict[str, Array] = field(default_factory=dict)

    def without_details(self) -> "Summary":
        return Summary(self.drops, self.blocks, self.estimates)


def summarise(tally: Tally, traits: Traits, blocks: int) -> Summary:
    """A tally of blocks is one drop's; a tally of drops has `blocks` blocks in each."""
    used = tally.units > 0
    units, count = tally.units[used], int(tally.units.sum())
    sums = np.vstack([tally.sums.total(), tally.sums.all_but_each()[used]])
    sizes = count - np.concatenate([[0], units])  # row 0 is everything, the others leave one out
    names = averaged_names(traits)
    details: dict[str, Array] = {
        name: tally.facts[name][0] for name in ("mask", "offsets") if name in tally.facts
    }
    levels = {n: m.percentile for n, m in METRICS.items() if m.percentile and m.applies(traits)}
    found: dict[str, Estimate] = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        if tally.kept is None:
            drops, blocks = 1, count
            measured = Measured(
                traits, sums.reshape(len(sums), -1, score.FIELDS), sizes, tally.facts
            )
            values = per_drop(measured)
            kept = values[:1].copy()
            if levels:
                sinr_db = decibels(measured.paper)
                details["user_sinr_db"] = sinr_db[:1, : traits.users]
                details["cdf"] = Histogram.of(sinr_db[:1]).cdf(1)
                values = np.hstack([values, np.quantile(sinr_db, list(levels.values()), axis=1).T])
                kept = values[:1].copy()
                names += levels
        else:
            drops, values = count, sums / sizes[:, None]
            rows = tally.kept[np.argsort(tally.kept[:, 0])]
            kept = rows[:, 1 : 1 + len(names)]
            if tally.histogram is not None:
                details["user_sinr_db"] = rows[:, 1 + len(names) :]
                details["cdf"] = tally.histogram.cdf(drops)
                found = {
                    n: Estimate(*tally.histogram.percentile(p, drops)) for n, p in levels.items()
                }
    in_db = [METRICS[name].in_db for name in names]
    values[:, in_db] = decibels(values[:, in_db])
    terms = intervals.deviations(values[0], values[1:], units)
    details |= {"names": np.array(names), "deviations": terms, "per_drop": kept}

    bits = drops * blocks * traits.bits
    for name, value, column in zip(names, values[0].tolist(), terms.T, strict=True):
        if name == "ber":
            found[name] = _error_rate(value, column, bits, count)
        elif not (name == "nmse_db" and np.isnan(value)):  # a plug-in need not estimate channels
            half = intervals.half_width(column)
            found[name] = Estimate(value, value - half, value + half, _note(name, value, traits))
    estimates = {name: found[name] for name in METRICS if name in found}
    if traits.bits:
        estimates["bits"] = Estimate(float(bits), float(bits), float(bits))
    return Summary(drops, blocks, estimates, details)


def _error_rate(value: float, terms: Array, bits: int, units: int) -> Estimate:
    if value == 0:
        note = f"no errors in {bits:,} bits: high is an upper bound"
        return Estimate(0.0, 0.0, intervals.unseen_bound(units), note)
    variance = float(np.sum(terms**2))
    return Estimate(value, *intervals.proportion_interval(value, variance, bits, len(terms)))


def _note(name: str, value: float, traits: Traits) -> str:
    if name == "rate_qam" and "paper" not in traits.has:
        return UATF_NOTE
    if name in _GAUSSIAN_RATES and "decides" in traits.has:
        return DECISION_NOTE
    if name == "partition_proven" and value < 1:
        return "the search stopped short of a proof: raise node_limit"
    return ""
