"""A data-aided receiver for TP or SP frames. It uses only Y, the pilots, the gains and σ².

Let Π [n, symbol] be the pilots as sent, d the data amplitudes and B = diag(b). From the data's
means x̄ and variances v, each round takes three steps.

1. LMMSE estimation. With S = Π + d·x̄, what is unknown of symbol t acts as noise of power
   D_t = σ² + Σ_n b_n d_n² v_nt. So E = (S·D⁻¹·Sᴴ + B⁻¹)⁻¹ and Ĥ = Y·D⁻¹·Sᴴ·E.
2. MMSE detection of all N users in Y − ĤΠ, with the estimation error as noise: z = σ² + tr E.
3. Soft demapping of the unbiased outputs gives the next x̄ and v.
"""

import numpy as np

from spsim.arrays import Array, adjoint
from spsim.fast.solve import ridge
from spsim.link import qam
from spsim.link.observation import Observation
from spsim.link.precision import needs_double
from spsim.link.station import Station
from spsim.receivers import iterative
from spsim.receivers.base import Detection, Plan
from spsim.settings import Settings


def prepare(station: Station, settings: Settings) -> Plan:
    """A pure SP frame starts from the iterative receiver's output, since a cold start stalls."""
    frame, own, training = station.frame, station.own, station.frame.pilot_symbols
    levels, noise = qam.levels(settings.qam_order), station.noise_power
    start = None if training else iterative.prepare_slots(station, settings, frame.most_pilots)

    def first_beliefs(seen: Observation) -> tuple[Array, Array]:
        d = seen.drop
        if start is None:
            shape = len(d), settings.all_users, frame.data_symbols
            return np.zeros(shape, np.complex128), np.ones(shape)
        plan, power = start
        known = station.tracked[d]
        by_slot = plan.detect(seen).symbols.astype(np.complex128)
        symbols = by_slot[np.arange(len(d))[:, None], station.user_slot[d]]
        usable = known[..., None] & np.isfinite(symbols)
        return qam.posterior(
            np.where(usable, symbols, 0), np.where(known, power[d], np.inf), levels
        )

    def detect(seen: Observation) -> Detection:
        d = seen.drop
        # Work on channels of unit power, which keeps the systems well scaled for any gains.
        root = np.sqrt(station.gains[d])
        amplitude = root * frame.data_amplitude[d]
        pilots = frame.as_sent(frame.pilot[d]) * root[..., None]
        y = seen.received.astype(np.complex128)
        mean, variance = first_beliefs(seen)
        for remaining in reversed(range(settings.iterations)):
            sent = pilots.copy()
            sent[:, :, training:] += amplitude[..., None] * mean
            unknown = np.full((len(d), 1, settings.uplink_symbols), noise)
            unknown[:, :, training:] += amplitude[:, None, :] ** 2 @ variance
            whitening = 1 / np.sqrt(unknown)
            filters, error = ridge(adjoint(sent * whitening), careful=seen.precise)
            channels = y @ adjoint(filters * whitening)

            floor = noise + (error * root**2).sum(axis=1, keepdims=True)
            heard = channels * (amplitude / np.sqrt(floor))[:, None, :]
            filters, residual = ridge(heard, careful=seen.precise)
            bias = np.maximum(np.einsum("bnr,brn->bn", filters, heard).real, 1e-100)
            wanted = slice(None) if remaining else own
            rows = filters[:, wanted] * (1 / (np.sqrt(floor) * bias[:, wanted]))[..., None]
            symbols = rows @ y[:, :, training:]
            if not training:
                symbols -= (rows @ channels) @ pilots
            if remaining:
                mean, variance = qam.posterior(symbols, residual / bias, levels)
        return Detection(symbols, channels[:, :, own] * root[:, None, own])

    slots = station.users if start is None else frame.most_pilots
    # Among several users, each round feeds on the rounding of the last, most of all where only
    # their data can tell those on one pilot apart.
    reach = 1e25 if settings.all_users == 1 else 1e17 if station.tracked.all() else 1e12
    return Plan(detect, slots, needs_double(station, near_far=1e4), whole=True, noise_range=reach)
