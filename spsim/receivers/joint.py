"""A data-aided receiver for TP or SP frames. It uses only Y, the pilots, the gains and σ².

Let Π [n, symbol] be the pilots as sent, d the data amplitudes and B = diag(b). From the data's
means x̄ and variances v, each round takes three steps.

1. LMMSE estimation. With S = Π + d·x̄, what is unknown of symbol t acts as noise of power
   D_t = σ² + Σ_n b_n d_n² v_nt. So E = (S·D⁻¹·Sᴴ + B⁻¹)⁻¹ and Ĥ = Y·D⁻¹·Sᴴ·E.
2. MMSE detection of all N users in Y − ĤΠ, with the estimation error as noise: z = σ² + tr E.
3. Soft demapping of the unbiased outputs gives the next x̄ and v. With `turbo`, those of the
   cell's own users come from the LDPC decoder.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spsim.arrays import Array, Precision, adjoint
from spsim.fast.solve import ridge
from spsim.link import qam, soft
from spsim.link.observation import Observation
from spsim.link.precision import needs_double
from spsim.link.station import Station
from spsim.receivers import iterative
from spsim.receivers.base import Detection, Plan
from spsim.settings import Settings

_SINGLE_RANGE = 1e5  # the array's signal over the noise, up to which single precision will do


class _Beliefs(NamedTuple):
    mean: Array  # x̄ [block, n, data symbol]
    variance: Array  # v


@dataclass(frozen=True)
class _Blocks:
    """Some blocks, with channels of unit power: that keeps the systems well scaled."""

    y: Array
    root: Array  # √b [block, n]
    amplitude: Array  # √b·d
    pilots: Array  # √b·Π
    noise: float
    training: int  # τ
    careful: bool

    def estimate(self, beliefs: _Beliefs) -> tuple[Array, Array]:
        """Step 1: Ĥ/√b, and z [block, 1]."""
        sent = self.pilots.copy()
        sent[:, :, self.training :] += self.amplitude[..., None] * beliefs.mean
        unknown = np.full((len(sent), 1, sent.shape[2]), self.noise, self.root.dtype)
        unknown[:, :, self.training :] += self.amplitude[:, None, :] ** 2 @ beliefs.variance
        whitening = 1 / np.sqrt(unknown)
        filters, error = ridge(adjoint(sent * whitening), careful=self.careful)
        floor = self.noise + (error * self.root**2).sum(axis=1, keepdims=True)
        return self.y @ adjoint(filters * whitening), floor

    def detect(self, channels: Array, floor: Array, wanted: slice) -> tuple[Array, Array]:
        """Step 2 for the `wanted` users: x̃, and the power of its error."""
        heard = channels * (self.amplitude / np.sqrt(floor))[:, None, :]
        filters, residual = ridge(heard, careful=self.careful)
        bias = np.einsum("bnr,brn->bn", filters[:, wanted], heard[:, :, wanted]).real
        bias = np.maximum(bias, np.finfo(bias.dtype).tiny ** (1 / 3))
        rows = filters[:, wanted] * (1 / (np.sqrt(floor) * bias))[..., None]
        symbols = rows @ self.y[:, :, self.training :]
        if not self.training:
            symbols -= (rows @ channels) @ self.pilots
        return symbols, residual[:, wanted] / bias


@dataclass(frozen=True)
class _Joint:
    station: Station
    settings: Settings
    start: tuple[Plan, Array] | None  # the iterative receiver, and its error powers
    single: Array  # whether single precision will do [drop]

    def _beliefs(self, seen: Observation, chosen: Array, symbols: Array, error: Array) -> _Beliefs:
        """Step 3."""
        s, own = self.settings, self.station.own
        if seen.precise:
            found = _Beliefs(*qam.posterior(symbols, error, qam.levels(s.qam_order)))
        else:
            found = _Beliefs(*soft.beliefs(symbols, error, s.qam_order))
        if s.turbo:
            codewords = seen.codewords(self.station, s).only(chosen)
            llrs = soft.llrs(symbols[:, own], error[:, own], s.qam_order)
            refined, solved = codewords.refined(llrs, s.decoder_iterations)
            refined[solved] = np.copysign(np.inf, refined[solved])
            found.mean[:, own], found.variance[:, own] = soft.beliefs_from_bits(
                refined, s.qam_order
            )
        return found

    def _first_beliefs(self, seen: Observation, chosen: Array) -> _Beliefs:
        station, d = self.station, seen.drop[chosen]
        if self.start is None:
            shape = len(d), self.settings.all_users, station.frame.data_symbols
            return _Beliefs(np.zeros(shape, np.complex64), np.ones(shape, np.float32))
        plan, power = self.start
        symbols = plan.detect(seen).symbols[chosen[:, None], station.user_slot[d]]
        known = station.tracked[d]
        usable = np.where(known[..., None] & np.isfinite(symbols), symbols, 0)
        return self._beliefs(seen, chosen, usable, np.where(known, power[d], np.inf))

    def _run(
        self, seen: Observation, chosen: Array, dtype: Precision
    ) -> tuple[Array, Array, Array]:
        station, frame, own, d = (
            self.station,
            self.station.frame,
            self.station.own,
            seen.drop[chosen],
        )
        root = np.sqrt(station.gains[d]).astype(np.finfo(dtype).dtype)
        norms = (root * frame.pilot_norm[frame.pilot[d]]).astype(root.dtype)
        blocks = _Blocks(
            seen.received[chosen].astype(dtype, copy=False),
            root,
            (root * frame.data_amplitude[d]).astype(root.dtype),
            frame.book(dtype)[frame.pilot[d]] * norms[..., None],
            station.noise_power,
            frame.pilot_symbols,
            seen.precise,
        )
        channels, floor = blocks.estimate(self._first_beliefs(seen, chosen))
        for _ in range(self.settings.iterations - 1):
            beliefs = self._beliefs(seen, chosen, *blocks.detect(channels, floor, slice(None)))
            channels, floor = blocks.estimate(beliefs)
        symbols, error = blocks.detect(channels, floor, own)
        return symbols, channels[:, :, own] * root[:, None, own], error

    def detect(self, seen: Observation) -> Detection:
        single = self.single[seen.drop] & (not seen.precise)
        groups = (np.flatnonzero(single), np.complex64), (np.flatnonzero(~single), np.complex128)
        parts = [self._run(seen, chosen, dtype) for chosen, dtype in groups if len(chosen)]
        order = np.argsort(np.concatenate([chosen for chosen, _ in groups]))
        symbols, channels, error = (
            np.concatenate(each)[order] for each in zip(*parts, strict=True)
        )
        return Detection(symbols, channels, error.astype(float))


def prepare(station: Station, settings: Settings) -> Plan:
    """A pure SP frame starts from the iterative receiver's output, since a cold start stalls."""
    s, frame = settings, station.frame
    start = None if frame.pilot_symbols else iterative.prepare_slots(station, s, frame.most_pilots)
    strongest = max(s.antennas, s.uplink_symbols) * station.gains.max(axis=1)
    single = (strongest < _SINGLE_RANGE * s.noise_power) & ~needs_double(station, near_far=1e3)
    # Among several users, each round feeds on the rounding of the last, most of all where only
    # their data can tell those on one pilot apart.
    reach = 1e25 if s.all_users == 1 else 1e17 if station.tracked.all() else 1e12
    return Plan(
        _Joint(station, s, start, single).detect,
        station.users if start is None else frame.most_pilots,
        needs_double(station, near_far=1e4),
        whole=True,
        products=start is not None,
        noise_range=reach,
    )
