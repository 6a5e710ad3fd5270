"""Detects each data element with a linear combiner of its own.

With z = σ² + Σ ε_n, and v scaled so that vᴴĥ_m = 1:

    mr: v = ĥ_m        zf: v nulls the cell's other ĥ        mmse: v = (Σ ĥ_n·ĥ_nᴴ + z·I)⁻¹·ĥ_m
    x̃ = (vᴴy − π_m·b_m/(b_m − ε_m))/d_m            e = (Σ_{n≠m} d_n²·|vᴴĥ_n|² + z·‖v‖²)/d_m²

A user's pilot and data have unit power together. On LS estimates z, `mr` is the paper's (10),
x̃ = z_mᴴ(y − z_m·π_m)/(M·b_m·d_m). Where data avoids pilots, x̃ = vᴴ(y − Σ ĥ_n·π_n)/d_m, and the
user's spreading is then undone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array, power
from spsim.kernels.element_products import Corrections
from spsim.kernels.per_symbol import mmse_each
from spsim.model.link.observation import Observation
from spsim.model.link.precision import needs_double
from spsim.model.ofdm.avoidance import spread
from spsim.model.ofdm.estimate import Estimate, GridDetection, GridEstimator
from spsim.model.ofdm.least_squares import LeastSquares
from spsim.model.ofdm.lmmse import Lmmse, Perfect
from spsim.model.ofdm.products import Products, own_last, products
from spsim.model.ofdm.station import GridStation
from spsim.model.receivers.base import PreparedReceiver
from spsim.model.settings import Settings

_SINGLE_RANGE = 1e5  # the array's signal over the disturbance, up to which single precision will do


def estimator_of(station: GridStation, s: Settings) -> GridEstimator:
    """Return the estimator that `estimator` names. A station's methods share it."""
    if s.estimator == "ls":
        options = s.interpolation, not s.is_matched_filter
        return station.memo.once((LeastSquares, options), lambda: LeastSquares(station, *options))
    if s.estimator == "perfect":
        return Perfect(station)
    return station.memo.once(Lmmse, lambda: Lmmse(station))


def as_symbols(station: GridStation, elements: Array) -> Array:
    """Undo the own users' spreading of outputs [block, user, c], and clear the empty symbols."""
    if not station.reflections:
        return elements
    mask = station.allocation.data_mask(np.zeros(1, int), station.own)
    found = spread(station.reflections, elements, station.own.start, inverse=True)
    return np.asarray(found * mask[:, :, station.frame.pilot_symbols :])


@dataclass(frozen=True)
class _Linear:
    station: GridStation
    settings: Settings
    estimator: GridEstimator

    @property
    def _data(self) -> slice:
        return slice(self.station.frame.pilot_symbols, None)

    @cached_property
    def disturbance(self) -> Array:
        """Return z [c]."""
        return np.asarray(
            self.station.noise_power + self.estimator.error[:, self._data].sum(axis=0)
        )

    @cached_property
    def _pilot_part(self) -> Array:
        """Return π_m·b_m/(b_m − ε_m) [user, c], or 0 if all pilots have been taken off before."""
        station, own = self.station, self.station.own
        pilots = station.pilots[own, self._data] * (not station.frame.silent_symbols)
        kept = 1 - self.estimator.error[own, self._data] / station.gains[0, own, None]
        return np.asarray(pilots / np.maximum(kept, 1e-15))

    def _products(self, estimate: Estimate, y: Array) -> Products:
        station, s, fix = self.station, self.settings, None
        if station.frame.silent_symbols:
            none = np.empty((0, 0), y.dtype)
            fix = Corrections(none, none, station.pilots.astype(y.dtype))
        mmse = s.combiner == "mmse"
        others = mmse or fix is not None or (s.gmi and not s.is_matched_filter)
        return products(station, estimate, y, others=others, among_others=mmse, corrections=fix)

    def _mmse(self, found: Products) -> tuple[Array, Array]:
        """Return vᴴy and d_m²·e [user, c]."""
        station, users = self.station, self.station.users
        scale = (self.disturbance**-0.5).astype(found.gram.real.dtype)
        weights = np.broadcast_to(scale, (1, *found.matched.shape))
        piloted = self.settings.gmi and bool(station.allocation.sp.any())
        solved = mmse_each(found.gram[None], found.matched[None], weights, users, rows=piloted)
        error = solved.error[0]
        if piloted:  # the combiner weighs other users' pilots too, but e counts their data alone
            shares = self._of_others(1 - station.data_power, len(found.matched))
            pilots = np.einsum("mn,mnc->mc", shares, power(solved.rows[0, 1:]))
            with np.errstate(invalid="ignore"):
                error = np.fmax(error - pilots * (1 + error) ** 2, error * station.data_power.min())
        return solved.output[0] * scale, error

    def _of_others(self, values: Array, count: int) -> Array:
        """Return `values` [n] of the last `count` users, with 0 for m itself [own user m, user]."""
        users, listed = self.station.users, values[own_last(self.station)[-count:]]
        return np.asarray(listed * (1 - np.eye(users, count, count - users)))

    def _own_rows(self, found: Products) -> Array:
        """Return ĥ_mᴴĥ_j [c, own user m, j]."""
        users, size = self.station.users, len(found.matched)
        rows = np.empty((found.gram.shape[1], users, size), found.gram.dtype)
        m, j = np.tril_indices(users, size - users, size)
        rows[:, m, j] = found.gram.T
        m, j = np.triu_indices(users, 1)
        rows[:, m, size - users + j] = rows[:, j, size - users + m].conj()
        return rows

    def _within_cell(self, found: Products) -> tuple[Array, Array]:
        """Return vᴴy and d_m²·e [user, c] of `mr` or `zf`."""
        users, rows = self.station.users, self._own_rows(found)
        own, tiny = rows[:, :, -users:], np.finfo(rows.dtype).tiny ** 0.5
        norms = np.maximum(np.einsum("cmm->cm", own).real, tiny)
        if self.settings.combiner == "zf":
            loading = np.finfo(rows.dtype).eps * norms[..., None] * np.eye(users, dtype=norms.dtype)
            inverse = np.linalg.inv(own + loading)
            response, lengths = inverse @ rows, abs(np.einsum("cmm->cm", inverse))
            output = np.einsum("cmk,kc->mc", inverse, found.matched[-users:])
        else:
            response, lengths = rows / norms[..., None], 1 / norms
            output = found.matched[-users:] / norms.T
        shares = self._of_others(self.station.data_power, rows.shape[2])
        return output, np.einsum(
            "mn,cmn->mc", shares, power(response)
        ) + self.disturbance * lengths.T

    def _matched_filter(self, found: Products) -> Array:
        station, own = self.station, self.station.own
        norms = found.gram[np.cumsum(np.arange(1, station.users + 1)) - 1].real
        clean = found.matched - norms * station.pilots[own, self._data]
        return np.asarray(clean / (station.antennas * station.gains[0, own, None]))

    def detect(self, observation: Observation) -> GridDetection:
        station, s, count = self.station, self.settings, len(observation.drop)
        symbols = np.empty((count, station.users, station.frame.data_symbols), observation.dtype)
        error, amplitude = np.empty(symbols.shape), station.amplitude[station.own, None]
        estimates = [self.estimator.estimate(observation, b) for b in range(count)]
        for b, estimate in enumerate(estimates):
            found = self._products(estimate, observation.received[b])
            if s.is_matched_filter:
                symbols[b] = self._matched_filter(found) / amplitude
            else:
                output, rest = (self._mmse if s.combiner == "mmse" else self._within_cell)(found)
                symbols[b], error[b] = (output - self._pilot_part) / amplitude, rest / amplitude**2
        known = s.gmi and not s.is_matched_filter
        return GridDetection.of(as_symbols(station, symbols), error if known else None, estimates)


def prepare(station: GridStation, s: Settings) -> PreparedReceiver:
    """Return the receiver of `tp`, `sp` or `hybrid` on a grid."""
    receiver, precise = _Linear(station, s, estimator_of(station, s)), needs_double(station, 1e3)
    if s.combiner == "zf":  # correlated channels can be all but parallel
        precise |= station.antennas < 2 * station.users or station.prior.covariances is not None
    elif s.combiner == "mmse":
        precise |= (
            station.antennas * station.total_gain > _SINGLE_RANGE * receiver.disturbance.min()
        )
    return PreparedReceiver(receiver.detect, station.functions, precise, noise_range=1e13)
