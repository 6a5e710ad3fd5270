"""Turns the tally of one method at one point into its metrics, each with a 95% interval."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsim.engine.stats import few_blocks, intervals, notes
from spsim.engine.stats.distribution import Histogram
from spsim.engine.stats.measured import MethodProperties, decibels
from spsim.engine.stats.metrics import Metric, averaged_names, metrics_of, per_drop, shown
from spsim.engine.stats.quantities import (
    PLACE,
    QUANTITIES,
    per_user,
    place_names,
    quantity_names,
    user_columns,
)
from spsim.engine.stats.summary import Estimate, Summary, cdf_key
from spsim.engine.stats.tally import Tally, binning_of
from spsim.kernels.arrays import Array


class _Values(NamedTuple):
    names: list[str]
    rows: Array  # from all units, then without each group in turn [1 + group, name]
    kept: Array  # [drop, name]
    alarms: Array
    users: Array  # [drop, user, column]


def summarise(
    tally: Tally,
    properties: MethodProperties,
    blocks: int,
    named: Collection[str] = (),
    caveats: Collection[str] = (),
) -> Summary:
    """Summarise one drop's tally of blocks, or a tally of drops that have `blocks` blocks each.

    `named` are metrics that the sweep asks for, and `caveats` are notes for all of them.
    """
    used = tally.units > 0
    units, count = tally.units[used], int(tally.units.sum())
    sums = np.vstack([tally.sums.total(), tally.sums.all_but_each()[used]])
    sizes = count - np.concatenate([[0], units])
    metrics = metrics_of(properties, named)
    wanted = {name: metrics[name] for name in shown(properties, named)}
    drops, blocks = (count, blocks) if tally.kept else (1, count)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = (_of_drops if tally.kept else _of_blocks)(tally, properties, sums, sizes, wanted)
    columns = [values.names.index(name) for name in wanted if name in values.names]
    names, rows = [values.names[i] for i in columns], values.rows[:, columns]
    in_db = [metrics[name].in_db for name in names]
    rows[:, in_db] = decibels(rows[:, in_db])
    terms = intervals.deviations(rows[0], rows[1:], units)

    details = {"names": np.array(names), "deviations": terms, "per_drop": values.kept[:, columns]}
    details |= _details(tally, properties, values)
    found = _distributions(tally, properties, values.users, drops, wanted, details)
    bits = drops * blocks * properties.measured_users * properties.user_bits
    most_payload = properties.payload_rate
    if properties.sp_symbols:  # a hybrid's SP users send less, and the per-user table counts them
        share = float(values.users[..., PLACE.index("sp")].mean())
        bits = round(bits * (1 - share * (1 - properties.sp_symbols / properties.symbols)))
        most_payload += share * (properties.sp_payload_rate - most_payload)
    codewords = drops * blocks * properties.measured_users
    trials = {"ber": (bits, "bits"), "bler": (codewords, "codewords")}
    independent = min(count, properties.file_blocks or count) if drops == 1 else count
    for name, value, column in zip(names, rows[0].tolist(), terms.T, strict=True):
        if name in trials:
            found[name] = _error_rate(value, column, *trials[name], independent)
        else:
            half = intervals.half_width(column)
            found[name] = Estimate(value, value - half, value + half)
    if bler := found.get("bler"):  # its interval holds for few errors too
        for name, most in (("goodput", 1), ("sum_goodput", properties.measured_users)):
            low, high = (most * most_payload * (1 - end) for end in (bler.high, bler.low))
            found[name] = Estimate(value := found[name].value, min(low, value), max(high, value))

    if tally.kept:
        found, shifts, cdf_notes = few_blocks.allow_in_drops(found, tally, properties, blocks)
    else:
        by_name, measured = (
            dict(zip(names, rows.T, strict=True)),
            tally.measured(properties, sums, sizes),
        )
        found, shifts, cdf_notes = few_blocks.allow_in_one_drop(found, by_name, measured, units)
    details["shifted"], details["shifts"] = np.array([*shifts], str), np.array([*shifts.values()])
    details["cdf_notes"] = np.array([*cdf_notes.items()], str)
    found = {name: _in_range(each, metrics[name]) for name, each in found.items()}

    alarms = _alarms(notes.Alarms(*values.alarms), properties, found, tally, drops * blocks)
    unestimated = properties.estimates and np.isnan(found["nmse_db"].value)  # as a plug-in may be
    estimates = {
        name: found[name].noted(
            *notes.notes_on(name, metrics[name], found[name].value, properties, alarms), *caveats
        )
        for name in wanted
        if not (unestimated and metrics[name].quantity == "nmse_db")
    }
    if bits:
        estimates["bits"] = Estimate(float(bits), float(bits), float(bits))
    return Summary(drops, blocks, estimates, details)


def _in_range(estimate: Estimate, metric: Metric) -> Estimate:
    """Bring a rate or a share that sampling noise has taken below 0 back to it."""
    if metric.quantity not in QUANTITIES or QUANTITIES[metric.quantity].in_db:
        return estimate
    high = estimate.high - min(estimate.value, 0)
    return replace(estimate, value=max(estimate.value, 0), low=max(estimate.low, 0), high=high)


def _of_blocks(
    tally: Tally, t: MethodProperties, sums: Array, sizes: Array, wanted: dict[str, Metric]
) -> _Values:
    """Return the values of a single drop, in which a percentile is over that drop's users."""
    measured = tally.measured(t, sums, sizes)
    levels = {name: each for name, each in wanted.items() if each.percentile}
    found = [_quantile(per_user(measured, m.quantity), m.percentile) for m in levels.values()]
    rows = np.column_stack([per_drop(measured), *found])
    users = np.stack([column[:1] for column in user_columns(measured).values()], axis=2)
    return _Values([*averaged_names(t), *levels], rows, rows[:1], notes.alarms(measured)[0], users)


def _quantile(values: Array, level: float) -> Array:
    between = np.quantile(values, level, axis=1)  # NaN beside an infinite value
    return np.where(
        np.isnan(between), np.quantile(values, level, axis=1, method="nearest"), between
    )


def _of_drops(
    tally: Tally, t: MethodProperties, sums: Array, sizes: Array, wanted: dict[str, Metric]
) -> _Values:
    assert tally.kept and tally.users
    names, means = averaged_names(t), sums / sizes[:, None]
    return _Values(
        names, means, tally.kept.ordered(), means[0, len(names) :], tally.users.ordered()
    )


def _details(tally: Tally, properties: MethodProperties, values: _Values) -> dict[str, Array]:
    columns = [*place_names(properties), *quantity_names(properties)]
    found = {"users": values.users.astype(np.float32), "user_columns": np.array(columns)}
    if properties.paper and tally.kept:
        found["user_sinr_db"] = values.kept[:, len(values.names) :]
    elif properties.paper:
        found["user_sinr_db"] = values.users[:, : properties.users, columns.index("sinr_db")]
    drop_properties = tally.drop_properties.arrays() if tally.drop_properties else {}
    return found | {
        name: drop_properties[name][0]
        for name in (
            "mask",
            "offsets",
            "stations",
            "serves",
            "master",
            "element_error",
            "element_pilots",
        )
        if name in drop_properties
    }


def _distributions(
    tally: Tally,
    t: MethodProperties,
    users: Array,
    drops: int,
    wanted: dict[str, Metric],
    details: dict[str, Array],
) -> dict[str, Estimate]:
    """Percentiles over several drops. CDFs that the per-user table can't give go to `details`."""
    found: dict[str, Estimate] = {}
    for column, quantity in enumerate(quantity_names(t), len(place_names(t))):
        names = [n for n in wanted if wanted[n].quantity == quantity]
        levels = {n: wanted[n].percentile for n in names if wanted[n].percentile and drops > 1}
        stored = quantity == "sinr_db" or quantity in tally.histograms
        if levels or stored:
            histogram = Histogram.of(users[..., column].astype(float), binning_of(quantity))
            if quantity in tally.histograms:
                histogram += tally.histograms[quantity]
            found |= {n: Estimate(*histogram.percentile(p, drops)) for n, p in levels.items()}
            if stored:
                details[cdf_key(quantity)] = histogram.cdf(drops)
    return found


def _alarms(
    alarms: notes.Alarms,
    properties: MethodProperties,
    found: dict[str, Estimate],
    tally: Tally,
    blocks: int,
) -> notes.Alarms:
    """Failures that were never seen raise an alarm too."""
    sinr = found.get("sinr_uatf_db") or found.get("sinr_db")
    start = tally.drop_properties.start if tally.drop_properties else None
    if sinr is None or start is None:
        return alarms
    hidden = notes.may_hide_failures(properties, sinr.value, float(decibels(start).min()), blocks)
    return alarms._replace(rare=1.0) if hidden else alarms


def _error_rate(value: float, terms: Array, trials: int, noun: str, units: int) -> Estimate:
    if value == 0:
        note = f"no errors in {trials:,} {noun}: high is an upper bound"
        return Estimate(0.0, 0.0, intervals.unseen_bound(units), note)
    variance = float(np.sum(terms**2))
    return Estimate(value, *intervals.proportion_interval(value, variance, trials, len(terms)))
