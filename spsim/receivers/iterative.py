"""The iterative data-aided receiver (38) to (40), for pure SP frames.

Every estimate is a combination ĥ_m = Ĥ₀a_m of the LS estimates. In those terms (38) and (39) are

    a_m = e_m − Σ_{k fed back} a_k·ρ·x̂_kᵀp_m*/(Cλ)
    x̃_m = (a_mᴴ·Ĥ₀ᴴY − λ·(a_mᴴ·Ĥ₀ᴴĤ₀·a_m)·p_mᵀ)/(M·ρ·b_m)

so the loop never touches the antenna axis, and skips every update that nothing would use.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from spsim.arrays import Array
from spsim.fast import simd
from spsim.fast.jit import inlined, inner, kernel
from spsim.fast.matmul import ADD, ADJOINT, NO_BAND, PLAIN, combine, multiply
from spsim.fast.memory import aligned, padded, scratch
from spsim.fast.simd import LANES, load, load_some, minus, plus, store, store_some, times
from spsim.link.observation import Observation, gather_filters
from spsim.link.qam import grid, nearest
from spsim.link.station import Station
from spsim.receivers.base import Detection, Plan
from spsim.receivers.ls import filter_scale
from spsim.settings import Settings
from spsim.theory.iterative import recursion


def prepare(station: Station, settings: Settings) -> Plan:
    """The receiver for the cell's own users."""
    plan, power = prepare_slots(station, settings, station.users)
    return Plan(plan.detect, plan.slots, predicted={"theory": 1 / power[:, station.own]})


def prepare_slots(station: Station, settings: Settings, outputs: int) -> tuple[Plan, Array]:
    """The receiver for the users tracked in the first `outputs` slots, and I of (41) [drop, n]."""
    frame, order = station.frame, settings.qam_order
    link = float(station.antennas), float(frame.data_symbols), frame.data_fraction
    fed, power = recursion(
        station.gains,
        station.ranking,
        station.tracked,
        (*link, station.noise_power),
        order,
        settings.iterations,
        settings.feedback == "adaptive",
    )
    slots = np.maximum(outputs, 1 + (station.user_slot * fed.any(axis=1)).max(axis=1))
    users = station.ranking, station.user_slot, station.tracked, fed, filter_scale(station)
    pilots = frame.book, station.slot_pilot, frame.pilot_norm, frame.data_fraction**0.5
    every = np.arange(frame.data_symbols)
    schedule = outputs, fed.tobytes()  # with many antennas, both rules feed back the same users

    def detect(seen: Observation) -> Detection:
        if schedule not in seen.shared:
            count, rows = seen.estimates.shape[:2]
            most, length = int(slots[seen.drop].max()), frame.data_symbols
            found = np.empty((count, outputs, length), np.complex64), aligned(count, rows, outputs)
            shapes = (length, most), (most, most), (most, most), (most, length), (most, outputs)
            vectors = (most,), (padded(length) + most,), (length,)
            work = *scratch(*shapes, *vectors), every, every.copy()
            _iterate(
                seen.estimates, seen.products, users, pilots, order, seen.drop, slots, work, found
            )
            seen.shared[schedule] = Detection(found[0], found[1][:, :, :outputs])
        detection: Detection = seen.shared[schedule]
        return detection

    return Plan(detect, slots), power


@inlined
def _update(
    m: int,
    count: int,
    state: tuple[Array, Array, Array],
    products: Array,
    width: int,
    a: Array,
    soft: Array,
) -> np.float32:
    """(38): the next a_m*. Leaves a_mᴴĤ₀ᴴY in `soft`, and returns ‖ĥ_m‖²."""
    mix, leak, every = state
    combine(leak, m, leak.shape[1], mix, every, count, count, a, ADJOINT)
    a[m] += 1
    combine(a, 0, 1, products, every, count, width + count, soft, PLAIN)
    norm = simd.zero()
    for k in range(0, count, LANES):
        coefficients = load_some(a, k, count - k)
        store(mix, m * mix.shape[1] + k, coefficients)
        norm = plus(norm, times(load_some(soft, width + k, count - k), coefficients))
    return np.float32(simd.total(norm))


@inlined
def _decide(soft: Array, levels: tuple[np.float32, np.float32], length: int, hard: Array) -> None:
    """(40). Leaves in `soft` how the decisions differ from the last ones."""
    step, top = levels
    for t in range(0, length, LANES):
        decided = times(minus(nearest(load(soft, t), step, top), top * np.float32(0.5)), step)
        store(soft, t, minus(decided, load(hard, t)))
        store(hard, t, decided)


@inner
def _list_nonzero(values: Array, length: int, found: Array, places: Array) -> int:
    """Pack the values that are not zero, and their places. Returns how many there are."""
    count = 0
    for start in range(0, length, 32):
        flags, stop = 0, min(length - start, 32)
        for t in range(0, stop, LANES):
            flags |= simd.nonzero(load(values, start + t)) << t
        flags &= (1 << stop) - 1
        while flags:
            at = np.uint64(start + trailing_zeros(flags))
            places[np.uint64(count)], found[np.uint64(count)] = at, values[at]
            count += 1
            flags &= flags - 1
    return count


@inlined
def _clear(row: Array) -> None:
    for t in range(0, row.size, LANES):
        store(row, t, simd.zero())


@kernel
def _iterate(
    estimates: Array,
    products: Array,
    users: tuple[Array, Array, Array, Array, Array],
    pilots: tuple[Array, Array, Array, float],
    order: int,
    drop: Array,
    slots: Array,
    work: tuple[Array, ...],
    found: tuple[Array, Array],
) -> None:
    ranking, user_slot, tracked, fed, scale = users
    book, slot_pilot, pilot_norm, rho = pilots
    # Row k of `mix` is a_k*, of `hard` x̂_k, and of `leak` −ρ·x̂_kᵀp*/(Cλ) for each slot's p. The
    # last two are zero for a user who is not fed back.
    filters, mix, leak, hard, final, a, soft, changes, every, places = work
    symbols, channels = found
    outputs, length = symbols.shape[1:]
    last, levels = fed.shape[1] - 1, grid(order)
    for b in range(drop.size):
        d = drop[b]
        count, block = slots[d], products[b]
        if b == 0 or d != drop[b - 1]:
            gather_filters(book, slot_pilot[d], pilot_norm, -rho, count, filters)
        for m in range(count):
            _clear(mix[m])
            _clear(leak[m])
            _clear(hard[m])
        missing = outputs
        for i in range(last + 1):
            for n in ranking[d]:
                m = user_slot[d, n]
                if m >= count or not tracked[d, n] or missing == 0:
                    continue
                wanted = i == last and m < outputs
                if wanted or fed[d, i, n]:
                    norm = _update(m, count, (mix, leak, every), block, hard.shape[1], a, soft)
                    pilot, weight = book[slot_pilot[d, m]], norm * pilot_norm[0]
                    for t in range(0, length, LANES):  # (39)
                        own = times(load_some(pilot, t, length - t), weight)
                        store(soft, t, times(minus(load(soft, t), own), scale[d, n]))
                if wanted:
                    missing -= 1
                    for t in range(0, length, LANES):
                        store_some(symbols[b, m], t, length - t, load(soft, t))
                    for k in range(count):
                        final[k, m] = np.conj(a[k])
                was_fed = i > 0 and fed[d, i - 1, n]
                if fed[d, i, n]:
                    _decide(soft, levels, length, hard[m])
                    terms, rows, changed = soft, every, length
                    if was_fed:  # few decisions change between iterations: add what those leak
                        terms, rows = changes, places
                        changed = _list_nonzero(soft, length, changes, places)
                    combine(terms, 0, 1, filters, rows, changed, count, leak[m], ADD)
                elif was_fed:
                    _clear(leak[m])
                    _clear(hard[m])
        sizes = channels.shape[1], count, outputs
        multiply(estimates[b], final, channels[b], sizes, PLAIN, NO_BAND)
