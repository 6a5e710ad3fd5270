"""Words the notes that say why a number can't be taken at face value."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spsim.engine.stats import score
from spsim.engine.stats.measured import UATF_BLOCKS, Measurements, MethodProperties
from spsim.engine.stats.metrics import Metric
from spsim.engine.stats.quantities import CLOSED_FORMS
from spsim.kernels.arrays import Array

SEPARATOR = "; "
UATF_NOTE = "at the UatF SINR"
DECIDES = "not an achievable rate: the receiver relies on QAM decisions"  # all of it in format 1
DECISION_NOTE = f"{DECIDES}, so use rate_gmi"
TURBO_NOTE = "not an achievable rate, since the receiver has decoded already: use goodput"
REUSED_NOTE = "blocks past the file's reuse its channels, and the interval counts those once"
CEILING_NOTE = "less precise than `until` asks: raise drops or blocks, which are its ceiling"
BIASED_STOP_NOTE = "less precise than `until` asks, and more drops won't help: raise blocks"
FLOOR_NOTE = "too high: so few symbols can't resolve so low a SINR, so raise blocks"
RARE_NOTE = "a few rare blocks may decide this mean, and its interval misses them: raise blocks"
ROUNDING_NOTE = "gains and noise are so far apart that rounding may show, even in double precision"
PLACEMENT_NOTE = "one placement of the users, and the interval is for it alone: raise drops"
UNCONTAMINATED_NOTE = "no other cell shares the measured cells' TP pilots: raise cells"
CLOSE_NOTE = "the best candidate leads by less than its paired interval, which flatters the value"
ONE_BLOCK_NOTE = "one block a drop mistakes fading for differences between users: raise blocks"
MANY_ANTENNAS_NOTE = (
    "this receiver takes its estimates' errors for white, which understates SP with so many "
    "antennas: tune combiner and sp_pilot_count"
)
PROOF_NOTE = "the search stopped short of a proof: raise node_limit"

_AT_UATF = ("sinr_uatf_db", "rate_uatf", "rate_qam_uatf")
_FROM_ERROR_POWER = ("sinr_db", "rate", "rate_qam", *_AT_UATF)
_DOWNLINK = ("sinr_dl_db", "rate_dl", "rate_total")


class Alarms(NamedTuple):
    """Holds the share of the users for whom each thing may have gone wrong."""

    floor: float
    rare: float
    rounding: float
    downlink_floor: float


def alarms(m: Measurements) -> Array:
    """Return the fields of `Alarms` [drop, field]."""
    blocks = m.blocks[:, None]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # Noise alone makes n symbols show a SINR of about 1/n.
        floor = m.uatf * blocks * m.properties.symbols < 4
        # The number of equal blocks that would give these two sums.
        effective = m.sums[..., score.ERROR] ** 2 / m.sums[..., score.ERROR_SQUARED]
        rare = (effective < np.minimum(blocks / 10, 8)) & (blocks >= UATF_BLOCKS)
        # What is left after taking the gain out of x̃ must stand clear of the sums' rounding.
        left = (
            m.sums[..., score.DATA] + 2 * m.sums[..., score.CROSS_REAL] + m.sums[..., score.ERROR]
        )
        lost = left < 1e-11 * (1 + m.uatf) * m.sums[..., score.ERROR]
    faint = np.zeros_like(floor)
    if m.properties.downlink_prelog:  # B blocks show 1/B of the mean power as a mean gain
        faint = m.wanted * blocks < 4 * m.mean(score.WANTED_POWER)
    every = floor, rare, m.drop_properties.precision_exceeded | lost, faint
    return np.stack([each.mean(axis=1) for each in every], axis=1)


def may_hide_failures(
    properties: MethodProperties, sinr_db: float, start_db: float, blocks: int
) -> bool:
    """Tell whether one block lost to wrong decisions would outweigh all the error that was seen.

    That takes a receiver whose first decisions, at about `start_db`, can be wrong.
    """
    fallible = start_db < 10 * np.log10(20 * properties.qam_order or 1)
    return properties.decides and fallible and sinr_db > 10 * np.log10(30 * blocks)


def few_blocks_note(effect: str, needed: int, t: MethodProperties) -> str:
    """Return the note of a result that the noise in each user's estimate has biased."""
    remedy = f"raise blocks to {needed}"
    if 0 < t.file_blocks < needed:
        remedy = f"give the file {needed} blocks a drop, and use them all"
    return f"{effect} with so few blocks a drop: {remedy}"


def notes_on(
    name: str, metric: Metric, value: float, t: MethodProperties, alarm: Alarms
) -> Iterator[str]:
    """Yield the notes for one metric's value."""
    quantity = metric.quantity
    borrowed = quantity == "rate_qam" and not t.paper
    if borrowed:
        yield UATF_NOTE
    if quantity in ("rate", "rate_uatf") and t.decides:
        yield DECISION_NOTE
    if t.turbo and quantity in ("rate_gmi", "rate_total", "rate_qam", "rate_qam_uatf"):
        yield TURBO_NOTE
    if name == "partition_proven" and value < 1:
        yield PROOF_NOTE
    # The weakest users decide a mean of dB values, a minimum and a low percentile.
    harmless = 0.02 if name in ("sinr_uatf_db", "sinr_dl_db") or name.startswith("min_") else 0.5
    if 0 < metric.percentile < 0.5:
        harmless = metric.percentile / 2.5
    faint = (
        alarm.downlink_floor
        if quantity in _DOWNLINK
        else alarm.floor * (borrowed or quantity in _AT_UATF)
    )
    if faint > harmless:
        yield FLOOR_NOTE
    if quantity in (*_FROM_ERROR_POWER, *_DOWNLINK) and "qam" not in quantity and alarm.rare > 0.1:
        yield RARE_NOTE
    if quantity and quantity not in CLOSED_FORMS and alarm.rounding > 0:
        yield ROUNDING_NOTE
