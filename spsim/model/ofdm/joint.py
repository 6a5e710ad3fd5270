"""Estimates and detects in turn on a grid, for `tp-joint` and `sp-joint`.

It starts from the means x̄ = 0 and the variances ν = 1. Each round takes, for all N users:

1. LMMSE estimates, from s_n = π_n + d_n·x̄_n and D = σ² + Σ b_n·d_n²·ν_n.
2. With `leave_out`, each element out of its own estimate. With k_n its weight there, and
   ℓ = Σ s_n·k_n, ĥ_n loses k_n·(y − Σ ĥ_l·s_l)/(1 − ℓ), and ε_n gains |k_n|²·D/(1 − ℓ).
3. The MMSE output of y − Σ ĥ_l·π_l on each element, with z = σ² + Σ ε_n as the noise.
4. The next x̄ and ν, from a soft demapper, or with `turbo` from the decoder.
"""

from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.element_products import Corrections
from spsim.kernels.per_symbol import mmse_each
from spsim.model.link import soft
from spsim.model.link.observation import Observation
from spsim.model.link.precision import needs_double
from spsim.model.ofdm.avoidance import spread
from spsim.model.ofdm.estimate import Estimate, GridDetection, Weights
from spsim.model.ofdm.lmmse import posterior, weights_from
from spsim.model.ofdm.products import own_last, products
from spsim.model.ofdm.station import GridStation
from spsim.model.receivers import turbo
from spsim.model.receivers.base import PreparedReceiver
from spsim.model.receivers.estimators.soft_symbols import Beliefs
from spsim.model.settings import Settings

_SINGLE_RANGE = 1e5  # a user's signal over the noise, after array or pilot gain


@dataclass(frozen=True)
class _Filter:
    """Holds what steps 1 and 2 make of some beliefs, before they see Y."""

    filters: Array  # Γ̂ = Y·filters [element, nk]
    corrections: Corrections
    disturbance: Array  # z [c]


@dataclass(frozen=True)
class _Joint:
    station: GridStation
    settings: Settings

    def _filter(self, mean: Array, variance: Array) -> _Filter:
        """Take steps 1 and 2 for beliefs on the elements [n, c], in the precision of `mean`."""
        station, real, training = self.station, mean.real.dtype, self.station.frame.pilot_symbols
        pilots = station.pilots.astype(mean.dtype)
        sent, unknown = pilots.copy(), np.full(pilots.shape[1], station.noise_power)
        sent[:, training:] += station.amplitude[:, None].astype(real) * mean
        unknown[training:] += station.gains[0] * station.data_power @ variance
        scale = (unknown**-0.5).astype(real)
        filters, error = posterior(station, station.virtual_symbols(sent * scale))
        filters *= scale
        none = np.empty((0, 0), mean.dtype)
        fix = Corrections(none, none, pilots if station.allocation.sp.any() else none)
        if self.settings.leave_out:
            basis = station.basis(mean.dtype.type)
            own = (filters.reshape(-1, *basis.shape) * basis.conj()).sum(axis=1).conj()
            own *= station.root_gains[:, None].astype(real)
            rest = np.maximum(1 - (own * sent).real.sum(axis=0), np.finfo(real).eps)
            error += power(own) * (unknown / rest)
            fix = fix._replace(sent=sent, own_weight=own / rest)
        return _Filter(adjoint(filters), fix, station.noise_power + error[:, training:].sum(axis=0))

    def _outputs(self, y: Array, known: _Filter, last: bool) -> tuple[Weights, Array, Array]:
        """Take step 3. Return x̃ and e [1, n, c] of all users, or at `last` of the cell's own."""
        station, order = self.station, own_last(self.station)
        estimate = weights_from(station, y, known.filters)
        found = products(station, estimate, y, corrections=known.corrections)
        scale = (known.disturbance**-0.5).astype(y.real.dtype)
        weights = np.sqrt(station.data_power[order, None]) * scale
        wanted = station.users if last else len(order)
        solved = mmse_each(found.gram[None], found.matched[None] * scale, weights[None], wanted)
        users = slice(None) if last else np.argsort(order)
        return estimate, *self._as_symbols(solved.output[:, users], solved.error[:, users], last)

    def _as_symbols(self, output: Array, error: Array, last: bool) -> tuple[Array, Array]:
        """Undo the spreading of data that avoids pilots."""
        station = self.station
        if not station.reflections:
            return output, error
        users = station.own if last else slice(0, None)
        mask = station.allocation.data_mask(np.zeros(1, int), users)
        kept = 1 - station.frame.silent_symbols / station.frame.data_symbols
        found = spread(station.reflections, output, users.start, inverse=True) * kept**0.5
        return found * mask, np.where(mask, error * kept, np.inf)

    def _beliefs(
        self, observation: Observation, block: int, symbols: Array, error: Array
    ) -> Beliefs:
        """Take step 4, and return the beliefs on the elements [n, c]."""
        station, s, own = self.station, self.settings, self.station.own
        mean, variance = soft.beliefs(symbols, error, s.qam_order, observation.precise)
        if s.turbo:
            decoder = observation.decoder(s).only(slice(block, block + 1))
            mean[:, own], variance[:, own] = turbo.decoded(
                decoder, symbols[:, own], error[:, own], s
            )
        if station.reflections:
            mask = station.allocation.data_mask(np.zeros(1, int))
            mean = spread(station.reflections, mean * mask)
            variance = np.where(mask, variance, variance.mean(axis=2, keepdims=True, where=mask))
        return Beliefs(mean[0], variance[0])

    def _first_filter(self, observation: Observation) -> _Filter:
        shape, dtype = (self.settings.all_users, self.station.frame.data_symbols), observation.dtype
        return self.station.memo.once(
            (_Filter, dtype, self.settings.leave_out),
            lambda: self._filter(np.zeros(shape, dtype), np.ones(shape)),
        )

    def detect(self, observation: Observation) -> GridDetection:
        estimates: list[Estimate] = []
        outputs = []
        for block, y in enumerate(observation.received):
            known = self._first_filter(observation)
            for _ in range(self.settings.iterations - 1):
                _, symbols, error = self._outputs(y, known, last=False)
                known = self._filter(*self._beliefs(observation, block, symbols, error))
            estimate, symbols, error = self._outputs(y, known, last=True)
            estimates.append(estimate)
            outputs.append((symbols, error))
        symbols, error = map(np.concatenate, zip(*outputs, strict=True))
        return GridDetection.of(symbols, error, estimates)


def prepare(station: GridStation, s: Settings) -> PreparedReceiver:
    """Return the receiver. It takes the fading for i.i.d., whatever the model."""
    strongest = max(s.antennas, s.uplink_symbols) * station.gains.max(axis=1)
    precise = needs_double(station, near_far=1e3) | (strongest > _SINGLE_RANGE * s.noise_power)
    return PreparedReceiver(_Joint(station, s).detect, station.functions, precise, noise_range=1e12)
