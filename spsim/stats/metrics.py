"""The metrics: each is a number per drop, which is then averaged over the drops."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.arrays import Array
from spsim.link.qam import mutual_information
from spsim.stats import score

UATF_BLOCKS = 20  # with fewer blocks a drop, the UatF SINR is biased


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What the metrics must know of a method at a point."""

    # 'paper' and 'uatf' (the two SINRs), 'qam', 'theory', 'limit', 'hybrid', 'proof', 'decides'
    has: frozenset[str]
    prelog: float
    qam_order: int
    bits: int  # of all measured users in one block
    users: int  # in a cell


def decibels(ratio: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(10 * np.log10(ratio))


@dataclass(frozen=True)
class Measured:
    """Several drops of one method."""

    traits: Traits
    sums: Array  # over each drop's blocks [drop, measured user, field of `score`]
    blocks: Array  # [drop]
    facts: dict[str, Array]  # what follows from the gains alone, each [drop, …]

    @cached_property
    def paper(self) -> Array:
        """The SINR of Appendix A: mean|g|² / mean|x̃ − g|² [drop, user]."""
        return np.asarray(self.sums[..., score.SIGNAL] / self.sums[..., score.INTERFERENCE])

    @cached_property
    def uatf(self) -> Array:
        """s / (mean|x̃|² − s) with s = |mean x̃x*|² / mean|x|², here in terms of d = x̃ − x."""
        data, error, real, imaginary = (self.sums[..., field] for field in range(4))
        rest = error - (real**2 + imaginary**2) / data
        return np.asarray(((data + real) ** 2 + imaginary**2) / data / np.maximum(rest, 0))

    def rates(self, sinr: Array) -> Array:
        return np.asarray(self.traits.prelog * np.log2(1 + sinr))

    def qam_rate(self, sinr: Array) -> Array:
        return self.traits.prelog * _mean(mutual_information(sinr, self.traits.qam_order))


def _mean(values: Array) -> Array:
    return np.asarray(values.mean(axis=1))


@dataclass(frozen=True)
class Metric:
    title: str  # for an axis, with the unit
    needs: str  # traits, separated by spaces; 'a|b' is either
    per_drop: Callable[[Measured], Array] | None = None  # None for a percentile
    better: int = 1  # 1: higher is better; −1: lower is; 0: neither
    in_db: bool = False  # the mean over drops is then taken to dB
    percentile: float = 0.0

    def applies(self, traits: Traits) -> bool:
        return all(traits.has & set(need.split("|")) for need in self.needs.split())


METRICS = {
    "sinr_db": Metric("SINR (dB)", "paper", lambda m: _mean(decibels(m.paper))),
    "sinr_uatf_db": Metric("UatF SINR (dB)", "uatf", lambda m: _mean(decibels(m.uatf))),
    "sinr_p05_db": Metric("5th percentile of SINR (dB)", "paper", percentile=0.05),
    "sinr_p50_db": Metric("Median SINR (dB)", "paper", percentile=0.5),
    "sinr_p95_db": Metric("95th percentile of SINR (dB)", "paper", percentile=0.95),
    "rate": Metric("Rate per user (bit/s/Hz)", "paper", lambda m: _mean(m.rates(m.paper))),
    "sum_rate": Metric("Sum rate (bit/s/Hz)", "paper", lambda m: m.rates(m.paper).sum(1)),
    "min_rate": Metric("Lowest rate (bit/s/Hz)", "paper", lambda m: m.rates(m.paper).min(1)),
    "rate_uatf": Metric("UatF rate per user (bit/s/Hz)", "uatf", lambda m: _mean(m.rates(m.uatf))),
    "sum_rate_uatf": Metric("UatF sum rate (bit/s/Hz)", "uatf", lambda m: m.rates(m.uatf).sum(1)),
    "min_rate_uatf": Metric(
        "Lowest UatF rate (bit/s/Hz)", "uatf", lambda m: m.rates(m.uatf).min(1)
    ),
    "rate_qam": Metric(
        "QAM rate per user (bit/s/Hz)",
        "qam paper|uatf",
        lambda m: m.qam_rate(m.paper if "paper" in m.traits.has else m.uatf),
    ),
    "rate_qam_uatf": Metric(
        "UatF QAM rate per user (bit/s/Hz)", "qam uatf", lambda m: m.qam_rate(m.uatf)
    ),
    "ber": Metric(
        "Bit error rate",
        "qam",
        lambda m: m.sums[..., score.BIT_ERRORS].sum(1) / (m.blocks * m.traits.bits),
        better=-1,
    ),
    "nmse_db": Metric(
        "Channel NMSE (dB)",
        "",
        lambda m: _mean(m.sums[..., score.ESTIMATION]) / m.blocks,
        better=-1,
        in_db=True,
    ),
    "theory_sinr_db": Metric(
        "Predicted SINR (dB)", "theory", lambda m: _mean(decibels(m.facts["theory"]))
    ),
    "limit_sinr_db": Metric(
        "SINR as M → ∞ (dB)", "limit", lambda m: _mean(decibels(m.facts["limit"]))
    ),
    "sir_rx_db": Metric("Received SIR (dB)", "", lambda m: _mean(decibels(m.facts["sir"])), 0),
    "sp_share": Metric("Share of SP users", "hybrid", lambda m: _mean(m.facts["mask"]), 0),
    "partition_cost": Metric("Partition cost", "hybrid", lambda m: m.facts["cost"], -1),
    "partition_proven": Metric(
        "Share of drops proven optimal", "proof", lambda m: m.facts["proven"]
    ),
}


def metric_names(traits: Traits) -> list[str]:
    """The metrics that a method has."""
    return [name for name, metric in METRICS.items() if metric.applies(traits)]


def averaged_names(traits: Traits) -> list[str]:
    """Those of them that are means over drops: all but the percentiles."""
    return [name for name in metric_names(traits) if METRICS[name].per_drop]


def per_drop(measured: Measured) -> Array:
    """[drop, metric], in the order of `averaged_names`."""
    functions = (METRICS[name].per_drop for name in averaged_names(measured.traits))
    shape = measured.blocks.shape
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.stack([np.broadcast_to(f(measured), shape) for f in functions if f], axis=1)
