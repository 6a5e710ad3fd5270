"""Holds what metrics are computed from: sums, and the properties of a method and its drops."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.engine.stats import score
from spsim.kernels.arrays import Array, power

UATF_BLOCKS = 20  # with fewer blocks a drop, the UatF SINR is biased


class PluginMetric(NamedTuple):
    """Binds a plug-in's metric to one method's settings."""

    name: str
    title: str
    better: int  # 1 if higher is better, and −1 if lower is
    per_drop: Callable[["Measurements"], Array]


@dataclass(frozen=True, kw_only=True)
class MethodProperties:
    """Says which metrics a method has at a point, and gives their constants."""

    paper: bool = False  # it has the paper's SINR
    uatf: bool = False  # there are blocks enough for the UatF SINR
    theory: bool = False
    limit: bool = False
    hybrid: bool = False
    cell_free: bool = False
    proves: bool = False  # its partition may be proven optimal
    decides: bool = False
    gmi: bool = False
    estimates: bool = True  # it estimates the channels, and is not told them
    turbo: bool = False
    downlink_prelog: float = 0.0  # 0 without a downlink
    downlink_noise: float = 0.0
    payload_rate: float = 0.0  # k over the block's symbols; 0 without a code
    file_blocks: int = 0  # the blocks of a drop that a channel file has
    qam_order: int = 0
    symbols: int  # the data symbols of a user, or of a hybrid's TP user
    sp_symbols: int = 0  # those of a hybrid's SP user, if they are fewer
    sp_payload_rate: float = 0.0  # and that user's `payload_rate`
    prelog: float
    users: int  # in a cell
    measured_users: int
    per_user_drops: int = 0  # so many drops' per-user values are kept
    own_metrics: tuple[PluginMetric, ...] = ()

    @property
    def user_bits(self) -> int:
        """Return the number of bits that one user sends in one block."""
        return self.symbols * max(self.qam_order.bit_length() - 1, 0)


@dataclass(frozen=True, kw_only=True)
class DropProperties:
    """Holds what follows from the gains alone. Arrays are [drop, measured user] unless marked."""

    gain: Array  # to its own station, before power control
    sir: Array
    sp: Array
    precision_exceeded: Array  # whether double precision may not be enough
    pilot: Array | None = None  # its row of the pilot book
    power: Array | None = None  # the factor on its transmit power, over a whole block
    position: Array | None = None  # complex metres
    start: Array | None = None  # for a receiver that decides: the SINR of a plain matched filter
    theory: Array | None = None
    limit: Array | None = None
    offsets: Array | None = None  # for a hybrid's map: from its own station [drop, n]
    mask: Array | None = None  # a hybrid's SP users [drop, managed user]
    cost: Array | None = None  # [drop]
    proven: Array | None = None  # [drop]
    # On a grid, for drop 0 alone, over the first cell's users [drop, t, f]:
    element_error: Array | None = None  # the mean of ‖h − ĥ‖²/(M·b)
    element_pilots: Array | None = None  # 1 for a TP pilot, −1 for SP pilots, and else 0
    # Only in a cell-free network, where `offsets` and `stations` are from the middle:
    master: Array | None = None  # its strongest station
    master_distance: Array | None = None  # in metres
    serves: Array | None = None  # whether a station serves it [drop, station, user]
    stations: Array | None = None  # complex metres [drop, station]

    def arrays(self) -> dict[str, Array]:
        found = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: array for name, array in found.items() if array is not None}

    def first(self) -> "DropProperties":
        return DropProperties(**{name: array[:1].copy() for name, array in self.arrays().items()})


def decibels(ratio: Array | None) -> Array:
    """Return a ratio of powers in dB."""
    assert ratio is not None
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(10 * np.log10(ratio))


@dataclass(frozen=True)
class Measurements:
    """Holds one method's sums over the blocks of several drops."""

    properties: MethodProperties
    sums: Array  # over each drop's blocks [drop, measured user, field of `score`]
    blocks: Array  # [drop]
    drop_properties: DropProperties
    # The same drops on their even and their odd blocks. Its arrays have a first axis for the two.
    halves: "Measurements | None" = None
    downlink_correction: Array | float = 1.0  # a factor on each user's downlink SINR

    @classmethod
    def of_halves(
        cls,
        properties: MethodProperties,
        sums: Array,
        blocks: Array,
        drop_properties: DropProperties,
    ) -> "Measurements":
        """Join the sums [drop, half, user, field] of halves that have so many `blocks` [half].

        The downlink's SINR divides by a variance, and so reads high on few blocks. Its logarithm
        reads twice as high on half of them, which gives the correction (Quenouille's jackknife).
        """
        counts = np.repeat(blocks[:, None], len(sums), axis=1)
        whole = cls(properties, sums.sum(axis=1), counts.sum(axis=0), drop_properties)
        if not blocks.all():
            return whole
        halves = cls(properties, sums.swapaxes(0, 1), counts, drop_properties)
        if not properties.downlink_prelog:
            return replace(whole, halves=halves)
        with np.errstate(all="ignore"):
            halved = np.average(np.log(halves.downlink), axis=0, weights=blocks)
            factor = np.exp(np.nan_to_num(np.log(whole.downlink) - halved).clip(-0.7, 0.7))
        halves = replace(halves, downlink_correction=factor**2)
        return replace(whole, halves=halves, downlink_correction=factor)

    @cached_property
    def data_share(self) -> Array | float:
        """Return each user's data symbols as a share of `properties.symbols` [drop, user]."""
        t = self.properties
        return np.where(self.drop_properties.sp, t.sp_symbols / t.symbols, 1) if t.sp_symbols else 1

    @property
    def prelog(self) -> Array | float:
        """Return the share of the coherence block in which each user sends data [drop, user]."""
        return self.properties.prelog * self.data_share

    @property
    def payload_rate(self) -> Array | float:
        """Return each user's k over the block's symbols [drop, user]."""
        t, sp = self.properties, self.drop_properties.sp
        return np.where(sp, t.sp_payload_rate, t.payload_rate) if t.sp_symbols else t.payload_rate

    def mean(self, field: int) -> Array:
        """Return the mean of a field over the blocks [drop, user]."""
        return np.asarray(self.sums[..., field] / self.blocks[..., None])

    @cached_property
    def paper_sinr(self) -> Array:
        """Return the SINR of Appendix A: mean|g|² / mean|x̃ − g|² [drop, user]."""
        return np.asarray(self.sums[..., score.SIGNAL] / self.sums[..., score.INTERFERENCE])

    @cached_property
    def uatf(self) -> Array:
        """Return the UatF SINR s/(mean|x̃|² − s), with s = |mean x̃x*|²/mean|x|² [drop, user]."""
        used = score.DATA, score.ERROR, score.CROSS_REAL, score.CROSS_IMAGINARY
        data, error, real, imaginary = (self.sums[..., field] for field in used)
        rest = error - (real**2 + imaginary**2) / data
        return np.asarray(((data + real) ** 2 + imaginary**2) / data / np.maximum(rest, 0))

    @cached_property
    def wanted(self) -> Array:
        """Return |E wᴴh|² in the downlink."""
        return power(self.mean(score.WANTED_REAL) + 1j * self.mean(score.WANTED_IMAGINARY))

    @cached_property
    def downlink(self) -> Array:
        """Return the SINR of a user who knows only that mean gain."""
        spread = np.maximum(self.mean(score.WANTED_POWER) - self.wanted, 0)
        rest = spread + self.mean(score.OTHERS_POWER) + self.properties.downlink_noise
        return np.asarray(self.downlink_correction * self.wanted / rest)

    @cached_property
    def values(self) -> dict[str, Array]:
        """Return per-user quantities that have been worked out, by name."""
        return {}
