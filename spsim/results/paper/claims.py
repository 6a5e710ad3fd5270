"""Turns each claim in the paper's text into a test on measured results.

A claim *holds* if its whole 95% interval is on the claimed side, *fails* if all of it is on the
other, and is *unclear* otherwise. Where the paper gives no number, the threshold is stated.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from spsim import theory
from spsim.engine.stats.intervals import student
from spsim.engine.stats.paired import difference
from spsim.engine.stats.summary import Estimate, Summary
from spsim.files.kinds import Value
from spsim.kernels.arrays import Array
from spsim.model.network.drops import draw_drops
from spsim.model.settings import Settings
from spsim.results.paper.added_users import simulate_added_users
from spsim.results.report.results import Results

SWEEPS = ("fig2", "fig3", "fig4", "fig5", "fig6", "kappa", "power-split")
TP, EVD, SP, ITERATIVE, HYBRID = "TP LS", "TP EVD", "SP LS", "SP iterative", "Hybrid"


@dataclass(frozen=True)
class Claim:
    """A claim says that a measured value lies `above` one bound, `below` another, or both."""

    text: str
    measure: str
    found: Estimate
    above: float = -math.inf
    below: float = math.inf

    @property
    def verdict(self) -> str:
        """Return 'holds', 'FAILS' or 'unclear', by where the whole interval lies."""
        if self.above < self.found.low and self.found.high < self.below:
            return "holds"
        fails = self.found.high <= self.above or self.found.low >= self.below
        return "FAILS" if fails else "unclear"

    @property
    def needs(self) -> str:
        """Return the bounds in words, such as 'above 0.5'."""
        if math.isfinite(self.above) and math.isfinite(self.below):
            return f"between {self.above:g} and {self.below:g}"
        return f"above {self.above:g}" if math.isfinite(self.above) else f"below {self.below:g}"


def _along(results: Results) -> dict[Value, dict[str, Summary]]:
    """Return each point's summaries, by the point's value on the sweep's only axis."""
    ((axis, values),) = results.grid.items()
    return {value: results.summaries({axis: value}) for value in values}


def _minus(metric: str, a: Summary, b: Summary) -> Estimate:
    return Estimate(*difference(metric, a, b)[:3])


def _lead(metric: str, at: Mapping[str, Summary], first: str, second: str) -> Estimate:
    return _minus(metric, at[first], at[second])


def _least(estimates: list[Estimate]) -> Estimate:
    """Return the minimum of the estimates, which is above a bound only if each of them is."""
    return Estimate(*(min(getattr(e, end) for e in estimates) for end in ("value", "low", "high")))


def _mean(values: Array) -> Estimate:
    mean = float(values.mean())
    half = student(len(values)) * float(values.std(ddof=1)) / len(values) ** 0.5
    return Estimate(mean, mean - half, mean + half)


def _figure2(results: Results) -> Iterator[Claim]:
    at = _along(results)
    growth = {label: _minus("sinr_db", at[1000][label], at[500][label]) for label in at[500]}
    measure = "SINR gained from M = 500 to 1000 (dB)"
    yield Claim("TP saturates with M", measure, growth[TP], below=0.5)
    yield Claim("SP keeps growing with M", measure, growth[SP], above=0.5)
    yield Claim("Iterative SP keeps growing with M", measure, growth[ITERATIVE], above=0.5)
    measure += ", where linear growth gives 3.01"
    yield Claim("Its SINR grows linearly with M", measure, growth[ITERATIVE], above=2.5)
    leads = [_lead("sinr_db", at[m], ITERATIVE, other) for m in at for other in (TP, EVD, SP)]
    measure = "its least lead over TP LS, TP EVD and SP LS at any M (dB)"
    yield Claim("The iterative receiver is best", measure, _least(leads), above=0)


def _figure3(results: Results) -> Iterator[Claim]:
    antennas, at = list(_along(results).items())[-1]
    measure = f"rate of iterative SP at M = {antennas} (bit/s/Hz)"
    found = at[ITERATIVE].estimates["rate_qam"]
    yield Claim("The 16-QAM rate approaches 2 bit/s/Hz", measure, found, above=1.9)


def _figure4(results: Results) -> Iterator[Claim]:
    at = results.summaries({})
    tp, sp = (at[label].details["user_sinr_db"].astype(float) for label in (TP, SP))
    measure, share = "share of users with the higher SINR under TP", _mean((tp > sp).mean(axis=1))
    yield Claim("TP beats plain SP about 60% of the time", measure, share, above=0.55, below=0.65)
    measure = "5th percentile of SINR, SP minus TP (dB)"
    yield Claim("SP has the higher minimum", measure, _lead("sinr_p05_db", at, SP, TP), above=0)
    squares = [((sinr - sinr.mean()) ** 2).mean(axis=1) for sinr in (sp, tp)]
    measure = "variance of SINR over users, SP minus TP (dB²)"
    yield Claim("SP has the smaller spread", measure, _mean(squares[0] - squares[1]), below=0)


def _figure5(results: Results) -> Iterator[Claim]:
    at = _along(results)
    for text, users, first, second in (
        ("Plain SP has a lower BER than TP LS at small K", 2, TP, SP),
        ("Plain SP has a lower BER than TP EVD at small K", 2, EVD, SP),
        ("Plain SP has the higher BER at K = 10", 10, SP, TP),
        ("At K = 10 the iterative receiver beats TP LS", 10, TP, ITERATIVE),
        ("At K = 10 the iterative receiver beats TP EVD", 10, EVD, ITERATIVE),
    ):
        measure = f"BER at K = {users}, {first} minus {second}"
        yield Claim(text, measure, _lead("ber", at[users], first, second), above=0)


def _figure6(results: Results) -> Iterator[Claim]:
    at = _along(results)
    for text, radius, first, second in (
        ("SP wins at low SIR", 900, SP, TP),
        ("TP wins at high SIR", 200, TP, SP),
    ):
        measure = f"sum rate on the {radius} m ring, {first} minus {second} (bit/s/Hz)"
        yield Claim(text, measure, _lead("sum_rate", at[radius], first, second), above=0)
    shares = []
    for each in at.values():
        best = max((TP, SP), key=lambda label: each[label].estimates["sum_rate"].value)
        gap, size = _lead("sum_rate", each, HYBRID, best), each[best].estimates["sum_rate"].value
        shares.append(Estimate(100 * gap.value / size, 100 * gap.low / size, 100 * gap.high / size))
    measure = "its sum rate against the better one's, on the worst ring (%)"
    yield Claim("The hybrid follows the better of the two", measure, _least(shares), above=-5)


def _theorem1(results: Results) -> Iterator[Claim]:
    at = _along(results)
    values: dict[str, object] = {**results.settings({"uplink_symbols": next(iter(at))})[SP]}
    s = Settings(**values)  # type: ignore[arg-type]
    gains = draw_drops(s, 0, range(1), 1).gains.reshape(s.cells, s.users)
    kappa = theory.kappa(gains, data_fraction=float(s.data_fraction))
    # The mean SINRs in dB cross at the geometric mean of the users' thresholds.
    threshold = float(np.exp(np.log(kappa).mean()))
    for text, first, second, side in (("past", SP, TP, 1), ("short of", TP, SP, -1)):
        chosen = [each for symbols, each in at.items() if side * (int(symbols) - threshold) > 0]
        measure = f"its least lead in SINR at any C_u {text} κ = {threshold:.1f} (dB)"
        found = _least([_lead("sinr_db", each, first, second) for each in chosen])
        yield Claim(f"Theorem 1: {first[:2]} is better {text} κ", measure, found, above=0)


def _theorem2(blocks: int) -> Iterator[Claim]:
    s = Settings(placement="ring", antennas=10**8, data_fraction=0.5, sp_power=10.0)
    before, after, everyone = simulate_added_users(s, blocks, seed=1)
    measure = "what 95 SP users add to a TP cell at M = 1e8 (bit/s/Hz)"
    found = _minus("sum_rate", everyone, before)
    yield Claim("Theorem 2: C_u − τ more users raise the sum rate", measure, found, above=0)
    measure = "change in their sum rate (bit/s/Hz)"
    found = _minus("sum_rate", after, before)
    yield Claim("Theorem 2: the TP users lose nothing", measure, found, above=-0.01)


def claims(results: Mapping[str, Results], blocks: int) -> list[Claim]:
    """Return the paper's claims, from the results of the bundled `SWEEPS` by name.

    Theorem 2 has no sweep, and is simulated here on `blocks` blocks.
    """
    checks = _figure2, _figure3, _figure4, _figure5, _figure6, _theorem1
    found = [c for name, check in zip(SWEEPS, checks, strict=False) for c in check(results[name])]
    return [*found, *_theorem2(blocks)]
