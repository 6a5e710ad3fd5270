"""A data-aided receiver for TP or SP frames. It uses only Y, the pilots, the gains and σ².

Let Π [n, symbol] be the pilots as sent, d the data amplitudes and B = diag(b). From the data's
means x̄ and variances v, each round takes three steps.

1. LMMSE estimation. With S = Π + d·x̄, what is unknown of symbol t acts as noise of power
   D_t = σ² + Σ_n b_n d_n² v_nt. So E = (S·D⁻¹·Sᴴ + B⁻¹)⁻¹ and Ĥ = Y·D⁻¹·Sᴴ·E.
2. MMSE detection of all N users in Y − ĤΠ, with the estimation error as noise: z = σ² + tr E.
3. Soft demapping of the unbiased outputs gives the next x̄ and v.

`turbo` has steps 2 and 3 of its own.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spsim.kernels.arrays import Array, Precision, adjoint
from spsim.model.link import qam, soft
from spsim.model.link.observation import Observation
from spsim.model.link.precision import in_each_precision, needs_double
from spsim.model.link.station import Station
from spsim.model.receivers import iterative, turbo
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.receivers.joint_steps import Beliefs, GramSteps, Steps
from spsim.model.settings import Settings

_SINGLE_RANGE = 3e4  # the array's signal over the noise, up to which single precision will do


@dataclass(frozen=True)
class _Joint:
    station: Station
    settings: Settings
    start: tuple[PreparedReceiver, Array] | None  # the iterative receiver, and its error powers
    single: Array  # whether single precision will do [drop]

    def _beliefs(
        self, observation: Observation, chosen: Array | slice, symbols: Array, error: Array
    ) -> Beliefs:
        """Step 3."""
        s, own = self.settings, self.station.own
        if observation.precise:
            found = Beliefs(*qam.posterior(symbols, error, qam.levels(s.qam_order)))
        else:
            found = Beliefs(*soft.beliefs(symbols, error, s.qam_order))
        if s.turbo:
            codewords = observation.codewords(self.station, s).only(chosen)
            mine = turbo.decoded(codewords, symbols[:, own], error[:, own], s)
            found.mean[:, own], found.variance[:, own] = mine
        return found

    def _first_beliefs(self, observation: Observation, chosen: Array | slice) -> Beliefs:
        station, d = self.station, observation.drop[chosen]
        if self.start is None:
            shape = len(d), self.settings.all_users, station.frame.data_symbols
            return Beliefs(np.zeros(shape, np.complex64), np.ones(shape, np.float32))
        plan, power = self.start
        symbols = plan.detect(observation).symbols[chosen][
            np.arange(len(d))[:, None], station.user_slot[d]
        ]
        known = station.tracked[d]
        usable = np.where(known[..., None] & np.isfinite(symbols), symbols, 0)
        return self._beliefs(observation, chosen, usable, np.where(known, power[d], np.inf))

    def _run(
        self, observation: Observation, chosen: Array | slice, dtype: Precision
    ) -> tuple[Array, Array, Array]:
        station, frame, own, d = (
            self.station,
            self.station.frame,
            self.station.own,
            observation.drop[chosen],
        )
        root = np.sqrt(station.gains[d]).astype(np.finfo(dtype).dtype)
        norms = (root * frame.pilot_norm[frame.pilot[d]]).astype(root.dtype)
        y = observation.received[chosen].astype(dtype, copy=False)
        few_users = self.settings.all_users <= min(y.shape[1:]) and y.shape[2] < 2 * y.shape[1]
        from_gram = few_users and dtype is np.complex64
        kind = turbo.TurboSteps if self.settings.turbo else GramSteps if from_gram else Steps
        steps = kind(
            y,
            root,
            (root * frame.data_amplitude[d]).astype(root.dtype),
            frame.book(dtype)[frame.pilot[d]] * norms[..., None],
            station.noise_power,
            frame.pilot_symbols,
            observation.precise,
        )
        found = steps.estimate(self._first_beliefs(observation, chosen))
        for _ in range(self.settings.iterations - 1):
            found = steps.estimate(
                self._beliefs(observation, chosen, *steps.detect(found, slice(None)))
            )
        symbols, error = steps.detect(found, own)
        return symbols, y @ adjoint(found.filters[:, own]) * root[:, None, own], error.astype(float)

    def detect(self, observation: Observation) -> Detection:
        return Detection(
            *in_each_precision(self.single[observation.drop], partial(self._run, observation))
        )


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    """A pure SP frame starts from the iterative receiver's output, since a cold start stalls."""
    s, frame = settings, station.frame
    start = None if frame.pilot_symbols else iterative.prepare_slots(station, s, frame.most_pilots)
    strongest = max(s.antennas, s.uplink_symbols) * station.gains.max(axis=1)
    single = (strongest < _SINGLE_RANGE * s.noise_power) & ~needs_double(station, near_far=1e3)
    single &= station.tracked.all(axis=1)  # users on one pilot can have all but parallel estimates
    # Among several users, each round feeds on the rounding of the last, most of all where only
    # their data can tell those on one pilot apart.
    reach = 1e25 if s.all_users == 1 else 1e17 if station.tracked.all() else 1e12
    return PreparedReceiver(
        _Joint(station, s, start, single).detect,
        station.users if start is None else frame.most_pilots,
        needs_double(station, near_far=1e4),
        whole=True,
        products=start is not None,
        noise_range=reach,
    )
