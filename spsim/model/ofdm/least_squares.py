"""Estimates channels by least squares (LS), which knows nothing of how they change.

A TP user's y/π on its own elements is interpolated along frequency, and then along time. An SP
user's is averaged over all data elements. Either is z_n(i) = Σ_i' w_ii'·y(i'), with the power

    ψ_n(i) = Σ_l b_l·|Σ_i' w_ii'·π_l(i')|² + Σ_i' |w_ii'|²·D(i')

The scaled estimate is ĥ_n = z_n·b_n/ψ_n, and its error is taken as ε_n = b_n − b_n²/ψ_n.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array, power
from spsim.model.link.observation import Observation
from spsim.model.ofdm.estimate import ALL
from spsim.model.ofdm.station import GridStation


class Interpolator(NamedTuple):
    """Gives the value at each place as (1 − share)·known[lower] + share·known[upper]."""

    lower: Array
    upper: Array
    share: Array

    @classmethod
    def of(cls, known: Array, places: Array, kind: str) -> "Interpolator":
        """Lines go on past the outer points, and `nearest` gives ties to the lower one."""
        lower = np.clip(np.searchsorted(known, places) - 1, 0, max(len(known) - 2, 0))
        upper = np.minimum(lower + 1, len(known) - 1)
        share = (places - known[lower]) / np.maximum(known[upper] - known[lower], 1)
        share = share * (upper > lower)
        return cls(lower, upper, share if kind == "linear" else 1.0 * (share > 0.5))

    def __call__(self, values: Array) -> Array:
        """Interpolate along the last axis."""
        share = self.share.astype(values.real.dtype)
        return np.asarray(values[..., self.lower] * (1 - share) + values[..., self.upper] * share)

    @property
    def noise_gain(self) -> Array:
        """Return the sum of the squared weights at each place."""
        return np.asarray((1 - self.share) ** 2 + self.share**2)


@dataclass(frozen=True)
class Interpolated:
    """Holds LS estimates on the pilot symbols, and carries them to other symbols on demand."""

    values: Array  # [n, row, pilot symbol, f]
    in_time: Array  # weights [symbol in frame order, pilot symbol]
    shrink: Array | None  # b/ψ [n, element]

    def on(self, elements: slice, users: slice = ALL) -> Array:
        values, real = self.values[users], self.values.real.dtype
        start, stop, _ = elements.indices(len(self.in_time) * (width := values.shape[3]))
        weights = self.in_time[start // width : stop // width].astype(real)
        found = (weights @ values.view(real)).view(values.dtype).reshape(*values.shape[:2], -1)
        if self.shrink is not None:
            found *= self.shrink[users, None, elements].astype(real)
        return np.asarray(found)


class LeastSquares:
    """Gives the LS estimates z, or if `scaled` the estimates ĥ."""

    def __init__(self, station: GridStation, interpolation: str, scaled: bool) -> None:
        self.station, self._scaled, slot = station, scaled, station.slot
        self._sp, times = station.allocation.sp[0], slot.pilot_times
        subcarriers = np.arange(slot.subcarriers)
        self._combs = {
            number: Interpolator.of(subcarriers[number :: slot.comb], subcarriers, interpolation)
            for number in set(station.allocation.pilot[0, ~self._sp].tolist())
        }
        times = times if len(times) else np.zeros(1, int)
        self._in_time = Interpolator.of(times, slot.times, interpolation)(np.eye(len(times))).T
        training = station.frame.pilot_symbols
        self._means = 1 / (station.pilots[self._sp, training:].T * station.frame.data_symbols)

    def _from(self, y: Array, shrink: Array | None = None) -> Interpolated:
        """Return the estimates that these rows [row, element] give."""
        station, training = self.station, self.station.frame.pilot_symbols
        shape = len(y), self._in_time.shape[1], station.slot.subcarriers
        values = np.empty((len(self._sp), *shape), y.dtype)
        values[self._sp] = (y[:, training:] @ self._means.astype(y.dtype)).T[..., None, None]
        for number, across in self._combs.items():
            users, comb = (
                station.allocation.pilot[0] == number,
                slice(number, None, station.slot.comb),
            )
            pilots = station.pilots[users, :training].reshape(-1, 1, *shape[1:])[..., comb]
            values[users] = across(
                y[:, :training].reshape(shape)[..., comb] * (1 / pilots).astype(y.dtype)
            )
        return Interpolated(values, self._in_time, shrink)

    @cached_property
    def _rest(self) -> Array:
        """Return ψ − b, which is the power of all that disturbs an estimate [n, element]."""
        station, sent = self.station, self.station.allocation
        leaks, found = self._from(station.pilots), np.empty(station.pilots.shape)
        for n, number in enumerate(sent.pilot[0].tolist()):
            others = station.gains[0] * (np.arange(len(found)) != n)
            found[n] = others @ power(leaks.on(ALL, slice(n, n + 1))[0])
            if not self._sp[n]:
                gain = np.outer(power(self._in_time).sum(axis=1), self._combs[number].noise_gain)
                found[n] += gain.ravel() * station.noise_power / power(station.pilots[n]).max()
        powers = station.gains[0] * station.amplitude**2
        data = powers.sum() * power(self._means).sum(axis=0)
        for each in station.reflections:
            data -= powers[each.users].sum() * power(each.avoided.T @ self._means).sum(axis=0)
        noise = station.noise_power * power(self._means).sum(axis=0)
        found[self._sp] += (noise + np.maximum(data, 0))[:, None]
        return found

    @cached_property
    def _shrink(self) -> Array:
        gains = self.station.gains[0, :, None]
        return np.asarray(gains / (gains + self._rest))

    @property
    def error(self) -> Array:
        return np.asarray(self._shrink * self._rest)

    def estimate(self, observation: Observation, block: int) -> Interpolated:
        return self._from(observation.received[block], self._shrink if self._scaled else None)
