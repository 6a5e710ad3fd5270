"""Defines the metrics. Each is a number per drop that is averaged, or a percentile.

A per-user quantity X gives its mean `X`, the percentiles `X_p05`, `X_p50` and `X_p95`, and if it is
a rate, `sum_X` and `min_X`. Its other percentiles, from `X_p01` to `X_p99`, are not in `METRICS`:
each exists only where a sweep names it, and gives way to a plug-in's metric of that name.
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from spsim.engine.stats.measured import Measurements, MethodProperties
from spsim.engine.stats.quantities import QUANTITIES, Quantity, per_user
from spsim.kernels.arrays import Array


@dataclass(frozen=True)
class Metric:
    """Describes one metric of the results table."""

    title: str  # for an axis, with the unit
    better: int = 1  # 1: higher is better; −1: lower is; 0: neither
    applies: Callable[[MethodProperties], bool] = lambda properties: True
    per_drop: Callable[[Measurements], Array | None] | None = None  # None for a percentile
    in_db: bool = False  # the mean over drops is then taken to dB
    percentile: float = 0.0
    quantity: str = ""  # the per-user quantity behind it


def _over_users(reduce: Callable[..., Array], name: str, measured: Measurements) -> Array:
    values = per_user(measured, name)
    return reduce(10 ** (values / 10) if QUANTITIES[name].kind == "power" else values, axis=1)


def _title(words: str, q: Quantity) -> str:
    return words[0].upper() + words[1:] + q.unit


def percentile_name(quantity: str, level: int) -> str:
    """Return a name such as 'rate_gmi_p10' or 'sinr_p10_db', for a level in percent."""
    suffix = "_db" if QUANTITIES[quantity].in_db else ""
    return f"{quantity.removesuffix('_db')}_p{level:02}{suffix}"


def _percentile(quantity: str, level: int) -> Metric:
    q = QUANTITIES[quantity]
    ending = "th" if 10 < level < 14 else {1: "st", 2: "nd", 3: "rd"}.get(level % 10, "th")
    words = "median" if level == 50 else f"{level}{ending} percentile of"
    title = _title(f"{words} {q.noun}", q)
    return Metric(title, q.better, q.applies, percentile=level / 100, quantity=quantity)


def _family(name: str, q: Quantity) -> Iterator[tuple[str, Metric]]:
    def metric(words: str, reduce: Callable[..., Array]) -> Metric:
        per_drop, in_db = partial(_over_users, reduce, name), q.kind == "power"
        return Metric(_title(words, q), q.better, q.applies, per_drop, in_db, quantity=name)

    yield name, metric(q.noun + " per user" * (q.kind == "rate"), np.mean)
    if q.kind == "rate":
        first, _, last = q.noun.rpartition(" ")
        yield f"sum_{name}", metric(f"{first} sum {last}".strip(), np.sum)
        yield f"min_{name}", metric(f"lowest {q.noun}", np.min)
    for level in (5, 50, 95):
        yield percentile_name(name, level), _percentile(name, level)


def _sp_share(measured: Measurements) -> Array:
    assert measured.drop_properties.mask is not None
    return np.asarray(measured.drop_properties.mask.mean(axis=1))


_ALL = {name: each for pair in QUANTITIES.items() for name, each in _family(*pair)} | {
    "sp_share": Metric("Share of SP users", 0, lambda t: t.hybrid or t.cell_free, _sp_share),
    "partition_cost": Metric(
        "Partition cost",
        -1,
        lambda t: t.hybrid and not t.cell_free,
        lambda m: m.drop_properties.cost,
    ),
    "partition_proven": Metric(
        "Share of drops proven optimal", 1, lambda t: t.proves, lambda m: m.drop_properties.proven
    ),
}
# Every table has these, in this order, as far as they apply.
USUAL = (
    *("sinr_db", "sinr_uatf_db", "sinr_p05_db", "sinr_p50_db", "sinr_p95_db"),
    *("rate", "sum_rate", "min_rate", "rate_uatf", "sum_rate_uatf", "min_rate_uatf"),
    *("rate_qam", "rate_qam_uatf", "ber", "nmse_db", "theory_sinr_db", "limit_sinr_db"),
    *("sir_rx_db", "sp_share", "partition_cost", "partition_proven"),
)
METRICS = {name: _ALL[name] for name in USUAL} | _ALL


def built_in(name: str, own: Collection[str] = ()) -> Metric | None:
    """Return the built-in metric of this name, any percentile included, or None if there is none.

    `own` holds the names of the plug-ins' metrics.
    """
    if name in METRICS:
        return METRICS[name]
    if name in own or not (found := re.fullmatch(r"(\w+)_p(?!00)([0-9]{2})(_db|)", name)):
        return None
    quantity = found[1] + found[3]
    if quantity in QUANTITIES and percentile_name(quantity, int(found[2])) == name:
        return _percentile(quantity, int(found[2]))
    return None


def metrics_of(properties: MethodProperties, named: Collection[str] = ()) -> dict[str, Metric]:
    """Return all metrics that a method can give, with the percentiles among the `named` ones."""
    every = METRICS | {name: each for name in sorted(named) if (each := built_in(name))}
    own = {m.name: Metric(m.title, m.better, per_drop=m.per_drop) for m in properties.own_metrics}
    return {name: each for name, each in every.items() if each.applies(properties)} | own


def shown(properties: MethodProperties, named: Collection[str]) -> list[str]:
    """Return the metrics in a method's table: the usual, the `named` and those switched on."""
    return [
        name
        for name, each in metrics_of(properties, named).items()
        if name in USUAL or name in named or each.quantity not in USUAL
    ]


def averaged_names(properties: MethodProperties) -> list[str]:
    """Return the metrics that are means over drops: all but the percentiles."""
    return [name for name, each in metrics_of(properties).items() if each.per_drop]


def per_drop(measured: Measurements) -> Array:
    """Return each drop's metrics [drop, metric], in the order of `averaged_names`."""
    functions = (each.per_drop for each in metrics_of(measured.properties).values())
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        columns = [np.asarray(function(measured)) for function in functions if function]
    return np.stack([np.broadcast_to(each, measured.blocks.shape) for each in columns], axis=1)


def is_error_rate(name: str) -> bool:
    """Tell whether a value of 0 means only that no error was seen."""
    return name in QUANTITIES and QUANTITIES[name].kind == "share"
