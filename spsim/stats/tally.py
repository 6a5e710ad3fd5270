"""Tallies: all that is kept of a range of blocks or drops. They merge with `+`, in any order."""

from dataclasses import dataclass

import numpy as np

from spsim.arrays import Array
from spsim.stats import score
from spsim.stats.distribution import Histogram
from spsim.stats.exact import ExactSums
from spsim.stats.intervals import GROUPS
from spsim.stats.metrics import Measured, Traits, decibels, per_drop

KEPT_DROPS = 10_000  # so many drops' own values are kept, to count wins; the rest only add up
_MAP = ("mask", "offsets")


@dataclass(frozen=True)
class Tally:
    """For blocks of one drop, the columns are the `score` fields of each measured user. For
    whole drops they are the metrics, and there are a histogram and kept values too.
    """

    units: Array  # blocks or drops [group]
    sums: ExactSums  # [group, column]
    facts: dict[str, Array]  # of that one drop, or for whole drops the map of drop 0
    histogram: Histogram | None = None
    kept: Array | None = None  # float32 rows: drop number, metrics, the first cell's SINRs in dB

    @classmethod
    def of_blocks(cls, numbers: range, sums: Array, facts: dict[str, Array]) -> "Tally":
        """From each block's own sums [block, user, field]."""
        return cls(*_grouped(numbers, sums.reshape(len(sums), -1)), facts)

    @classmethod
    def of_drops(cls, numbers: range, measured: Measured) -> "Tally":
        values = per_drop(measured)
        columns, histogram = [np.array(numbers)[:, None], values], None
        if "paper" in measured.traits.has:
            sinr_db = decibels(measured.paper)
            histogram = Histogram.of(sinr_db)
            columns.append(sinr_db[:, : measured.traits.users])
        kept = np.hstack(columns)[: max(KEPT_DROPS - numbers.start, 0)].astype(np.float32)
        first = {k: v[:1].copy() for k, v in measured.facts.items() if k in _MAP and 0 in numbers}
        return cls(*_grouped(numbers, values), first, histogram, kept)

    def as_drop(self, number: int, traits: Traits) -> "Tally":
        """Turn the tally of all blocks of a drop into that of one whole drop."""
        sums = self.sums.total().reshape(1, -1, score.FIELDS)
        measured = Measured(traits, sums, self.units.sum(keepdims=True), self.facts)
        return Tally.of_drops(range(number, number + 1), measured)

    def __add__(self, other: "Tally") -> "Tally":
        histogram, kept = self.histogram, self.kept
        if histogram is not None and other.histogram is not None:
            histogram += other.histogram
        if kept is not None and other.kept is not None and len(other.kept):
            kept = np.concatenate([kept, other.kept])
        facts = self.facts or other.facts
        return Tally(self.units + other.units, self.sums + other.sums, facts, histogram, kept)

    def to_arrays(self) -> dict[str, Array]:
        """Plain arrays, for a file."""
        arrays = {"units": self.units, "limbs": self.sums.limbs, "special": self.sums.special}
        arrays |= {f"fact_{name}": value for name, value in self.facts.items()}
        if self.histogram is not None:
            arrays |= {"first_bin": np.array(self.histogram.first), "bins": self.histogram.counts}
        return arrays if self.kept is None else arrays | {"kept": self.kept}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Tally":
        facts = {k.removeprefix("fact_"): v for k, v in arrays.items() if k.startswith("fact_")}
        bins = Histogram(int(arrays["first_bin"]), arrays["bins"]) if "bins" in arrays else None
        sums = ExactSums(arrays["limbs"], arrays["special"])
        return cls(arrays["units"], sums, facts, bins, arrays.get("kept"))


def _grouped(numbers: range, terms: Array) -> tuple[Array, ExactSums]:
    group = np.arange(numbers.start, numbers.stop) % GROUPS
    return np.bincount(group, minlength=GROUPS), ExactSums.of(terms, group, GROUPS)
