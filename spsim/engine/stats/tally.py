"""Defines the tally, which is all that is kept of a range of blocks or drops."""

from dataclasses import dataclass, field

import numpy as np

from spsim.engine.stats import notes
from spsim.engine.stats.distribution import Binning, Histogram
from spsim.engine.stats.exact import ExactSums
from spsim.engine.stats.intervals import GROUPS
from spsim.engine.stats.measured import DropProperties, Measurements, MethodProperties
from spsim.engine.stats.metrics import per_drop
from spsim.engine.stats.quantities import (
    QUANTITIES,
    per_user,
    quantity_names,
    simulated_names,
    user_columns,
)
from spsim.kernels.arrays import Array

KEPT_DROPS = 10_000  # so many drops' own values are kept, to count wins; the rest only add up
_HALVED_DROPS, _HALVED_USERS = 1000, 20_000  # the bias is measured until either is reached


def binning_of(quantity: str) -> Binning:
    """Return the bins of a quantity's histogram."""
    return Binning(QUANTITIES[quantity].in_db)


@dataclass(frozen=True)
class Rows:
    """Holds values of some drops, in any order."""

    numbers: Array  # [drop]
    values: Array  # float32 [drop, …]

    @classmethod
    def of(cls, numbers: range, values: Array, limit: int) -> "Rows":
        """Keep the values of the drops whose numbers are below `limit`."""
        count = max(limit - numbers.start, 0)
        with np.errstate(over="ignore"):
            return cls(np.array(numbers[:count], np.int64), values[:count].astype(np.float32))

    def __add__(self, other: "Rows") -> "Rows":
        if not len(other.numbers):
            return self
        numbers = np.concatenate([self.numbers, other.numbers])
        return Rows(numbers, np.concatenate([self.values, other.values]))

    def ordered(self) -> Array:
        return np.asarray(self.values[np.argsort(self.numbers)])


@dataclass(frozen=True)
class Tally:
    """Holds exact sums, so tallies merge with `+` to the same bits in any order.

    For blocks of one drop, the columns are the `score` fields of each measured user. For whole
    drops they are the metrics and the alarms, and the other fields are filled.
    """

    units: Array  # blocks or drops [group]
    sums: ExactSums  # [group, column]
    drop_properties: DropProperties | None  # of that one drop; for whole drops, of drop 0
    kept: Rows | None = None  # the metrics, then the first cell's SINRs in dB
    users: Rows | None = None  # `user_columns` [drop, user, column]
    histograms: dict[str, Histogram] = field(default_factory=dict)  # of drops not in `users`
    # For the bias, from the first drops, if they have two blocks or more:
    halved_own: Rows | None = None  # plug-ins' metrics on half of the blocks [drop, metric]
    halved_users: Rows | None = None  # [drop; all, even and odd blocks; user; simulated quantity]

    @classmethod
    def of_blocks(cls, numbers: Array, sums: Array, drop_properties: DropProperties) -> "Tally":
        """Tally each block's own sums [block, user, field]. Equal `numbers` share a group."""
        return cls(*_grouped(numbers, sums.reshape(len(sums), -1)), drop_properties)

    @classmethod
    def of_drops(cls, numbers: range, m: Measurements) -> "Tally":
        """Tally whole drops: sum their metrics, and keep the first drops' per-user values."""
        values = per_drop(m)
        sinrs = [per_user(m, "sinr_db")[:, : m.properties.users]] if m.properties.paper else []
        listed = max(m.properties.per_user_drops - numbers.start, 0)
        table = np.stack([column[:listed] for column in user_columns(m).values()], axis=2)
        binned = quantity_names(m.properties) if listed < len(numbers) else []
        return cls(
            *_grouped(np.array(numbers), np.hstack([values, notes.alarms(m)])),
            m.drop_properties.first() if 0 in numbers else None,
            Rows.of(numbers, np.hstack([values, *sinrs]), KEPT_DROPS),
            Rows.of(numbers, table, m.properties.per_user_drops),
            {q: Histogram.of(per_user(m, q)[listed:], binning_of(q)) for q in binned},
            *_halved(numbers, m),
        )

    def measured(self, properties: MethodProperties, sums: Array, blocks: Array) -> Measurements:
        """Return the measurements that rows of sums from a tally of blocks stand for."""
        assert self.drop_properties is not None
        sums = sums.reshape(len(blocks), properties.measured_users, -1)
        return Measurements(properties, sums, blocks, self.drop_properties)

    def as_drop(self, number: int, properties: MethodProperties) -> "Tally":
        """Turn the tally of all blocks of a drop into that of one whole drop."""
        assert self.drop_properties is not None
        sums = self.sums.of_halves().reshape(1, 2, properties.measured_users, -1)
        measured = Measurements.of_halves(
            properties, sums, self.units.reshape(-1, 2).sum(0), self.drop_properties
        )
        return Tally.of_drops(range(number, number + 1), measured)

    def __add__(self, other: "Tally") -> "Tally":
        ours, theirs = self.histograms, other.histograms
        return Tally(
            self.units + other.units,
            self.sums + other.sums,
            self.drop_properties or other.drop_properties,
            _joined(self.kept, other.kept),
            _joined(self.users, other.users),
            {name: ours[name] + theirs[name] for name in theirs}
            if ours and theirs
            else ours or theirs,
            _joined(self.halved_own, other.halved_own),
            _joined(self.halved_users, other.halved_users),
        )

    def to_arrays(self) -> dict[str, Array]:
        """Return the tally as plain arrays, for a file."""
        sums = self.sums
        arrays = {"units": np.append(self.units, sums.lowest), "limbs": sums.limbs}
        arrays["special"] = sums.special
        arrays |= {
            f"fact/{k}": v
            for k, v in (self.drop_properties.arrays() if self.drop_properties else {}).items()
        }
        arrays |= {f"bins/{name}": each.counts for name, each in self.histograms.items()}
        for name in _ROWS:
            rows = getattr(self, name)
            arrays |= {f"{name}/{k}": v for k, v in vars(rows).items()} if rows else {}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Tally":
        def under(prefix: str) -> dict[str, Array]:
            return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

        drop_properties, bins = under("fact/"), under("bins/")
        return cls(
            arrays["units"][:-1],
            ExactSums(arrays["limbs"], int(arrays["units"][-1]), arrays["special"]),
            DropProperties(**drop_properties) if drop_properties else None,
            histograms={name: Histogram(counts, binning_of(name)) for name, counts in bins.items()},
            **{name: Rows(**parts) for name in _ROWS if (parts := under(f"{name}/"))},
        )


_ROWS = ("kept", "users", "halved_own", "halved_users")


def _joined(first: Rows | None, second: Rows | None) -> Rows | None:
    return first + second if first and second else first or second


def _halved(numbers: range, m: Measurements) -> tuple[Rows | None, Rows | None]:
    limit = min(_HALVED_DROPS, max(_HALVED_USERS // m.properties.measured_users, 20))
    if not m.halves or numbers.start >= limit:
        return None, None
    users = np.empty(
        (len(numbers), 3, m.properties.measured_users, len(simulated_names(m.properties)))
    )
    for column, name in enumerate(simulated_names(m.properties)):
        users[:, 0, :, column] = per_user(m, name)
        users[:, 1:, :, column] = per_user(m.halves, name).swapaxes(0, 1)
    with np.errstate(all="ignore"):
        own = [metric.per_drop(m.halves).mean(axis=0) for metric in m.properties.own_metrics]
    own_rows = Rows.of(numbers, np.transpose(own), limit) if own else None
    return own_rows, Rows.of(numbers, users, limit)


def _grouped(numbers: Array, terms: Array) -> tuple[Array, ExactSums]:
    group = numbers % GROUPS
    return np.bincount(group, minlength=GROUPS), ExactSums.of(terms, group, GROUPS)
