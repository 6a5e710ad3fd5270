"""Widens intervals by the bias that few blocks a drop leave, and notes where that bias is large."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsim.engine.stats import bias
from spsim.engine.stats.bias import Bias
from spsim.engine.stats.intervals import unseen_bound
from spsim.engine.stats.measured import Measurements, MethodProperties
from spsim.engine.stats.metrics import METRICS, Metric, averaged_names, metrics_of
from spsim.engine.stats.notes import ONE_BLOCK_NOTE, few_blocks_note
from spsim.engine.stats.quantities import CLOSED_FORMS, per_user, simulated_names
from spsim.engine.stats.summary import Estimate
from spsim.engine.stats.tally import Tally
from spsim.kernels.arrays import Array

_TOLERANCE, _TOLERANCE_DB = 0.02, 0.2  # a larger bias gets a note
_ROUNDING = 1e-6  # the values of single drops are kept in single precision
# A user's value of these is a mean over the blocks, so that their mean has no bias.
_LINEAR = ("rate_gmi", "ber", "bler", "goodput", "nmse_db")


class Allowed(NamedTuple):
    """Estimates that allow for the bias."""

    estimates: dict[str, Estimate]
    shifts: dict[str, float]  # by metric: how far its interval was stretched
    cdf_notes: dict[str, str]  # by quantity


def allow_in_drops(
    found: dict[str, Estimate], tally: Tally, t: MethodProperties, blocks: int
) -> Allowed:
    """Allow for the bias in estimates over several drops, of so many blocks each."""
    metrics, result, shifts = metrics_of(t, found), dict(found), {}
    nonlinear = [name for name in found if _is_nonlinear(name, metrics[name])]
    if not tally.halved_users:
        result |= {n: found[n].noted(ONE_BLOCK_NOTE) for n in nonlinear}
        return Allowed(result, {}, dict.fromkeys(simulated_names(t), ONE_BLOCK_NOTE))
    columns = np.moveaxis(tally.halved_users.ordered().astype(float), 3, 0)
    with np.errstate(all="ignore"):
        users = dict(zip(simulated_names(t), map(bias.Users, columns), strict=True))
        for name in nonlinear:
            metric, biased = metrics[name], _bias(name, metrics[name], users, tally, t)
            estimate, shifts[name] = _stretched(found[name], biased), biased.shift
            if needed := _blocks_needed(biased, metric.quantity, found[name], t, blocks):
                effect = "reads high" if biased.size > 0 else "reads low"
                estimate = estimate.noted(few_blocks_note(effect, needed, t))
            result[name] = _within_resolution(estimate, metric, t, blocks)
        notes = {name: _cdf_note(name, each, t, blocks) for name, each in users.items()}
    return Allowed(result, shifts, {name: note for name, note in notes.items() if note})


def allow_in_one_drop(
    found: dict[str, Estimate], rows: dict[str, Array], measured: Measurements, units: Array
) -> Allowed:
    """Allow for the bias in one drop's estimates.

    Each metric's `rows`, and `measured`, hold all blocks and then all but each group of `units`.
    """
    t, result, shifts = measured.properties, dict(found), {}
    metrics = metrics_of(t, found)
    for name in (n for n in found if len(units) > 1 and _is_nonlinear(n, metrics[n])):
        with np.errstate(all="ignore"):
            if _is_ranked(name, metrics[name]):
                wide = _among_users(found[name], metrics[name], measured, units)
                result[name] = _within_resolution(wide, metrics[name], t, int(units.sum()))
            elif np.isfinite(rows[name]).all():
                biased = bias.of_one_drop(rows[name], units)
                result[name], shifts[name] = _stretched(found[name], biased), biased.shift
    return Allowed(result, shifts, {})


def _is_ranked(name: str, metric: Metric) -> bool:
    return bool(metric.percentile) or (name in METRICS and name.startswith("min_"))


def _is_nonlinear(name: str, metric: Metric) -> bool:
    """Return whether noise in the users' values can bias the metric."""
    if not metric.quantity:
        return name not in METRICS  # a plug-in's
    linear = metric.quantity in _LINEAR and not _is_ranked(name, metric)
    return not linear and metric.quantity not in CLOSED_FORMS


def _bias(
    name: str, metric: Metric, users: dict[str, bias.Users], tally: Tally, t: MethodProperties
) -> Bias:
    if not metric.quantity:
        assert tally.kept and tally.halved_own
        halved = tally.halved_own.ordered()[:, [m.name for m in t.own_metrics].index(name)].astype(
            float
        )
        whole = tally.kept.ordered()[: len(halved), averaged_names(t).index(name)]
        steps = np.where(np.isclose(halved, whole, _ROUNDING, 0), 0, halved - whole)
        return bias.of_mean(steps, smooth=False)
    values = users[metric.quantity]
    if level := metric.percentile:
        return values.of_percentile(level)
    if name.startswith("min_"):
        return values.of_minimum()
    return values.of_mean(t.measured_users if name.startswith("sum_") else 1)


def _cdf_note(quantity: str, users: bias.Users, t: MethodProperties, blocks: int) -> str:
    """Return the note of whichever tail of the distribution is biased."""
    for level in (0.05, 0.95):
        found, seen = users.of_percentile(level), users.percentile(level)
        if needed := _blocks_needed(found, quantity, Estimate(seen, seen, seen), t, blocks):
            return few_blocks_note("the users look more different than they are", needed, t)
    return ""


def _stretched(e: Estimate, found: Bias) -> Estimate:
    low, high = e.low, e.high
    if found.doubt and math.isfinite(e.value):
        low = e.value - math.hypot(e.value - low, found.doubt)
        high = e.value + math.hypot(high - e.value, found.doubt)
    return replace(e, low=low + min(found.shift, 0), high=high + max(found.shift, 0))


def _blocks_needed(
    found: Bias, quantity: str, e: Estimate, t: MethodProperties, blocks: int
) -> int:
    """Return 0, unless the bias is larger than both its tolerance and the sampling error."""
    scale = max(abs(e.value), abs(e.value - found.size))
    tolerance = _TOLERANCE_DB if quantity.endswith("_db") else _TOLERANCE * scale
    sampling = e.value - e.low if found.size > 0 else e.high - e.value
    if not (found.certain and abs(found.size) > max(tolerance, sampling)):
        return 0
    return found.blocks_needed(min(blocks, t.file_blocks or blocks), tolerance)


def _within_resolution(
    e: Estimate, metric: Metric, properties: MethodProperties, blocks: int
) -> Estimate:
    """Widen a percentile of counted errors, which few blocks can only give in coarse steps."""
    if not metric.percentile or metric.quantity not in ("ber", "bler", "goodput"):
        return e
    most = properties.payload_rate if metric.quantity == "goodput" else 1.0
    step = most / blocks / (properties.user_bits if metric.quantity == "ber" else 1)
    low, high = min(e.low, e.value - step), max(e.high, e.value + step)
    if metric.quantity == "goodput" and e.value > most - step / 2:
        low = min(low, most * (1 - unseen_bound(blocks)))
    elif metric.quantity != "goodput" and e.value == 0:
        high = max(high, unseen_bound(blocks))
    return replace(e, low=low, high=min(high, max(most, e.value)))


def _among_users(e: Estimate, metric: Metric, measured: Measurements, units: Array) -> Estimate:
    """Widen one drop's minimum or percentile, for users that its blocks can't put in order."""
    bands = bias.user_bands(per_user(measured, metric.quantity), units)
    low, high = np.quantile(bands, metric.percentile, axis=1).tolist()
    if not metric.percentile:  # noise can only pull a minimum down
        low = e.low
    return replace(e, low=float(np.fmin(low, e.low)), high=float(np.fmax(high, e.high)))
