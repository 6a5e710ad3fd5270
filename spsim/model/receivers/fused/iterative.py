"""Implements the iterative data-aided receiver (38) to (40), for pure SP frames.

Every estimate is a combination ĥ_m = Ĥ₀a_m of the LS estimates. So the loop never touches the
antenna axis, and it skips every update that nothing would use.
"""

from typing import NamedTuple

import numpy as np

from spsim.kernels import rows as row
from spsim.kernels.arrays import Array
from spsim.kernels.jit import inlined, kernel
from spsim.kernels.matmul import ADD, ADJOINT, NO_BAND, PLAIN, combine, multiply
from spsim.kernels.memory import aligned, padded, scratch
from spsim.kernels.symbols import Levels, decide
from spsim.model.link.observation import Observation, gather_filters
from spsim.model.link.precision import needs_double
from spsim.model.link.qam import grid
from spsim.model.link.station import Station, StationArrays
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.receivers.fused.matched_filter import filter_scale, matched_filter
from spsim.model.settings import Settings
from spsim.model.theory.iterative import recursion


class _Schedule(NamedTuple):
    """Holds all that follows from the gains."""

    ranking: Array  # as in `Station`
    user_slot: Array
    tracked: Array
    fed: Array  # who is fed back after its update [drop, iteration, n]
    scale: Array  # 1/(M·ρ·b) [drop, n]
    slots: Array  # [drop]
    rho: float
    levels: Levels


class _State(NamedTuple):
    """Holds the work on one block. `hard` and `leak` are zero for users who are not fed back."""

    filters: Array  # −ρ·p*/(Cλ) [symbol, slot]
    mix: Array  # a_k* [slot k, slot]
    leak: Array  # −ρ·x̂_kᵀp*/(Cλ) [slot k, the slot of p]
    hard: Array  # x̂_k [slot k, symbol]
    final: Array  # the last a_k of the outputs [slot, output k]
    a: Array  # the a_m* being worked on
    soft: Array  # its ĥ_mᴴY, then ĥ_mᴴĤ₀
    changes: Array
    places: Array
    every: Array  # 0, 1, 2, …


@inlined
def update_estimate(m: int, count: int, products: Array, state: _State) -> float:
    """Compute (38), ĥ_m = ĥ_m,LS − Σ_{k fed back} ĥ_k·ρ·x̂_kᵀp_m*/(Cλ), as the coefficients a_m.

    Leaves ĥ_mᴴY in `soft`, and returns ‖ĥ_m‖².
    """
    a, width = state.a, state.hard.shape[1]
    combine(state.leak, m, state.leak.shape[1], state.mix, state.every, count, count, a, ADJOINT)
    a[m] += 1
    row.scale(1.0, a, state.mix[m], (count + 7) & -8)
    combine(a, 0, 1, products, state.every, count, width + count, state.soft, PLAIN)
    return row.real_product(state.soft[width:], a, count)


@inlined
def feed_back(m: int, count: int, levels: Levels, again: bool, state: _State) -> None:
    """Decide x̂_m = η(x̃_m) as in (40), and work out what it leaks into each pilot."""
    length = len(state.filters)
    decide(state.soft, levels, state.hard[m], length)
    terms, rows, changed = state.soft, state.every, length
    if again:  # few decisions change between iterations: add what those leak
        terms, rows = state.changes, state.places
        changed = row.pack_nonzero(state.soft, length, terms, rows)
    combine(terms, 0, 1, state.filters, rows, changed, count, state.leak[m], ADD)


@kernel
def _iterate(
    known: StationArrays,
    plan: _Schedule,
    state: _State,
    estimates: Array,
    products: Array,
    drop: Array,
    symbols: Array,
    channels: Array,
) -> None:
    outputs, length = symbols.shape[1:]
    last, soft = plan.fed.shape[1] - 1, state.soft
    for b in range(drop.size):
        d = drop[b]
        count, fed = plan.slots[d], plan.fed[d]
        if b == 0 or d != drop[b - 1]:
            gather_filters(known, d, -plan.rho, count, state.filters)
        for m in range(count):
            row.clear(state.mix[m])
            row.clear(state.leak[m])
            row.clear(state.hard[m])
        missing = outputs
        for i in range(last + 1):
            for n in plan.ranking[d]:
                m = plan.user_slot[d, n]
                if m >= count or not plan.tracked[d, n] or missing == 0:
                    continue
                wanted, was_fed = i == last and m < outputs, i > 0 and fed[i - 1, n]
                if wanted or fed[i, n]:
                    norm = update_estimate(m, count, products[b], state)
                    pilot = known.book[known.slot_pilot[d, m]]
                    matched_filter(soft, norm, pilot, known.pilot_norm[0], plan.scale[d, n], soft)
                if wanted:
                    missing -= 1
                    row.scale(1.0, soft, symbols[b, m], length)
                    for k in range(count):
                        state.final[k, m] = np.conj(state.a[k])
                if fed[i, n]:
                    feed_back(m, count, plan.levels, was_fed, state)
                elif was_fed:
                    row.clear(state.leak[m])
                    row.clear(state.hard[m])
        sizes = channels.shape[1], count, outputs
        multiply(estimates[b], state.final, channels[b], sizes, PLAIN, NO_BAND)


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    """Return the receiver for the cell's own users."""
    return prepare_slots(station, settings, station.users)[0]


def prepare_slots(
    station: Station, settings: Settings, outputs: int
) -> tuple[PreparedReceiver, Array]:
    """Return the receiver for the users of the first `outputs` slots, and I of (41) [drop, n]."""
    order, length = settings.qam_order, station.frame.data_symbols
    fed, power = recursion(
        station.gains,
        station.ranking,
        station.tracked,
        station.frame.link(settings),
        order,
        settings.iterations,
        settings.feedback == "adaptive",
    )
    plan = _Schedule(
        station.ranking,
        station.user_slot,
        station.tracked,
        fed,
        filter_scale(station),
        np.maximum(outputs, 1 + (station.user_slot * fed.any(axis=1)).max(axis=1)),
        station.frame.data_fraction**0.5,
        grid(order),
    )
    every = np.arange(length)

    def run(observation: Observation) -> Detection:
        drop, dtype, estimates = observation.drop, observation.dtype, observation.estimates
        most = int(plan.slots[drop].max())
        symbols = np.empty((len(drop), outputs, length), dtype)
        channels = aligned(*estimates.shape[:2], outputs, dtype=dtype)
        shapes = (length, most), (most, most), (most, most), (most, length), (most, outputs)
        arrays = scratch(dtype, *shapes, (most,), (padded(length) + most,), (length,))
        known, state = station.arrays(dtype), _State._make((*arrays, every.copy(), every))
        _iterate(known, plan, state, estimates, observation.products, drop, symbols, channels)
        return Detection(symbols, channels[:, :, :outputs])

    def detect(observation: Observation) -> Detection:
        # With many antennas, both rules of `feedback` choose the same users.
        return observation.memo.once((outputs, fed.tobytes()), lambda: run(observation))

    precise = needs_double(station, near_far=1e4)
    return PreparedReceiver(detect, plan.slots, precise, theory=1 / power[:, station.own]), power
