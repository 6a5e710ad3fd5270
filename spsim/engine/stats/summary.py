"""Holds the result of one method at one point."""

from dataclasses import dataclass, field, replace

import numpy as np

from spsim.engine.stats.distribution import Histogram
from spsim.engine.stats.notes import SEPARATOR, UATF_NOTE
from spsim.engine.stats.tally import binning_of
from spsim.kernels.arrays import Array

__all__ = ["UATF_NOTE", "Estimate", "Summary"]


@dataclass(frozen=True)
class Estimate:
    """Holds a metric's value, its 95% interval and its notes."""

    value: float
    low: float
    high: float
    note: str = ""

    def noted(self, *notes: str) -> "Estimate":
        """Return the estimate with these notes added."""
        return replace(self, note=SEPARATOR.join(filter(None, (self.note, *notes))))


@dataclass(frozen=True)
class Summary:
    """Holds a method's estimates, and the `details` behind them, which are stored as they are.

    names        the metrics in the columns of the next two
    deviations   the jackknife's terms [group, metric]
    shifts       by how much the bias of few blocks has stretched each interval [metric], with
                 `shifted` as its names
    cdf_notes    rows of a quantity, and the note on its CDF
    per_drop     the first drops' own values [drop, metric]
    users        the per-user table [drop, user, column], with `user_columns` as its names
    user_sinr_db of the first cell [drop, user]
    cdf, cdf_X   of the paper's SINR, and of quantity X where `users` lacks some drops
    mask, offsets  the map of a hybrid's first drop
    stations, serves, master  with those two, the map of a cell-free network's first drop
    """

    drops: int
    blocks: int
    estimates: dict[str, Estimate]
    details: dict[str, Array] = field(default_factory=dict)
    chosen: str = ""  # with `best`: which candidate this is

    def only(self, *details: str) -> "Summary":
        """Return the summary with these details alone."""
        return replace(self, details={name: self.details[name] for name in details})

    def column(self, kind: str, metric: str) -> Array | None:
        """Return a metric's `deviations` or `per_drop`. A percentile over drops has none."""
        names = self.details["names"].tolist() if "names" in self.details else []
        return self.details[kind][:, names.index(metric)] if metric in names else None

    def shift(self, metric: str) -> float:
        """Return how far the interval was stretched for bias: upwards if it is positive."""
        names = self.details["shifted"].tolist() if "shifted" in self.details else []
        return float(self.details["shifts"][names.index(metric)]) if metric in names else 0.0

    def cdf_note(self, quantity: str) -> str:
        """Return the note on the CDF of a quantity, or '' if it has none."""
        return str(dict(self.details.get("cdf_notes", ())).get(quantity, ""))

    def per_user(self) -> dict[str, Array]:
        """Return each per-user column [drop, user]. Results in store format 1 have none."""
        if "users" not in self.details:
            return {}
        columns = np.moveaxis(self.details["users"], 2, 0)
        return dict(zip(self.details["user_columns"].tolist(), columns, strict=True))

    def cdf(self, quantity: str) -> Array | None:
        """Return rows of the quantity, its CDF, and the two ends of the CDF's 95% interval."""
        key = cdf_key(quantity)
        if key in self.details:
            return self.details[key]
        if (values := self.per_user().get(quantity)) is None:
            return None
        return Histogram.of(values.astype(float), binning_of(quantity)).cdf(self.drops)


def cdf_key(quantity: str) -> str:
    """Return the name under which a quantity's CDF is stored."""
    return "cdf" if quantity == "sinr_db" else f"cdf_{quantity}"
