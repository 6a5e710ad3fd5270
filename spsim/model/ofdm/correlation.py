"""Gives the channel's correlation over a slot, R = R_t ⊗ R_f, and the basis that spans it.

    R_t[t, t'] = J₀(2π·f_D·(t − t')·15/(14Δf))              Jakes' spectrum
    R_f[f, f'] = Σ_l a_l·exp(−u·τ_l), or 1/(1 + u)          u = j2π(f − f')·Δf·DS

The taps a_l and τ_l are those of 3GPP TR 38.901, 7.7.2. A symbol lasts 15/(14Δf) with its prefix.
"""

import csv
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path

import numpy as np
from scipy import linalg, special

from spsim.kernels.arrays import Array
from spsim.model.settings import Settings

_LIGHT_SPEED = 299_792_458.0  # in m/s
_PREFIX = 1 / 14  # in units of 1/Δf
_ROUNDING = 1e-14  # a smaller share of the power is rounding in the eigenvalues


@cache
def taps(profile: str) -> tuple[Array, Array]:
    """Return a TDL profile's delays, in units of the delay spread, and its powers, with sum 1."""
    lines = Path(__file__).with_name("tdl.csv").read_text("utf-8").splitlines()[1:]
    rows = [row for row in csv.DictReader(lines) if row["profile"] == profile]
    powers = 10 ** (np.array([float(row["power_db"]) for row in rows]) / 10)
    return np.array([float(row["delay"]) for row in rows]), powers / powers.sum()


@dataclass(frozen=True)
class Correlation:
    """Describes how every link's channel changes over a slot."""

    symbols: int  # T
    subcarriers: int  # F
    doppler: float  # f_D/Δf
    delay_spread: float  # DS·Δf
    profile: str

    @staticmethod
    def of(s: Settings) -> "Correlation":
        """Return the correlation of these settings. Equal ones share their eigenvectors."""
        spacing = 1e3 * s.subcarrier_spacing_khz
        doppler = s.speed_kmh / 3.6 * 1e9 * s.carrier_ghz / _LIGHT_SPEED / spacing
        return _shared(*s.grid_shape, doppler, 1e-9 * s.delay_spread_ns * spacing, s.delay_profile)

    @cached_property
    def in_time(self) -> Array:
        """Return R_t[t, 0] [t]."""
        turns = self.doppler * (1 + _PREFIX) * np.arange(self.symbols)
        return np.asarray(special.j0(2 * np.pi * turns))

    @cached_property
    def in_frequency(self) -> Array:
        """Return R_f[f, 0] [f]."""
        u = 2j * np.pi * self.delay_spread * np.arange(self.subcarriers)
        if self.profile == "exponential":
            return np.asarray(1 / (1 + u))
        delays, powers = taps(self.profile)
        return np.asarray(np.exp(-u[:, None] * delays) @ powers)

    @property
    def intercarrier_share(self) -> float:
        """Return the share of the power that would leak to other subcarriers: (π·f_D/Δf)²/6."""
        return (np.pi * self.doppler) ** 2 / 6

    @property
    def late_share(self) -> float:
        """Return the share of the power that would arrive after the cyclic prefix."""
        if not self.delay_spread:
            return 0.0
        if self.profile == "exponential":
            return float(np.exp(-_PREFIX / self.delay_spread))
        delays, powers = taps(self.profile)
        return float(powers[delays * self.delay_spread > _PREFIX].sum())

    @cached_property
    def _factors(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        time = _as_rows(*np.linalg.eigh(linalg.toeplitz(self.in_time)))
        if self.profile == "exponential":
            return time, _as_rows(*np.linalg.eigh(linalg.toeplitz(self.in_frequency)))
        delays, powers = taps(self.profile)  # R_f has no higher rank than there are taps
        turns = self.delay_spread * np.outer(np.arange(self.subcarriers), delays)
        vectors, roots, _ = np.linalg.svd(np.exp(-2j * np.pi * turns) * powers**0.5, False)
        return time, _as_rows(roots**2, vectors)

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        """Return the numbers of the eigenvalues' products, and their shares, strongest first."""
        shares = np.outer(self._factors[0][0], self._factors[1][0]).ravel()
        order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > _ROUNDING)]
        return order, shares[order]

    def size(self, lost_share: float) -> int:
        """Return J, the fewest functions that lose no more than this share of the power."""
        return max(int(np.count_nonzero(np.cumsum(self._products[1][::-1]) > lost_share)), 1)

    def basis(self, size: int) -> Array:
        """Return the first rows of Φᵀ [k, i], where R = ΦΦᴴ. The rows are orthogonal."""
        (_, time), (_, frequency) = self._factors
        order, shares = (each[:size] for each in self._products)
        t, f = np.divmod(order, len(frequency))
        rows = (time[t, :, None] * frequency[f, None]).reshape(len(order), -1)
        return np.asarray(rows * np.sqrt(shares * rows.shape[1])[:, None])


_shared = lru_cache(maxsize=16)(Correlation)


def _as_rows(values: Array, vectors: Array) -> tuple[Array, Array]:
    """Return eigenvalues as shares of the trace, strongest first, and their vectors as rows.

    Each vector starts with a positive number, so that draws don't depend on LAPACK's choice.
    """
    shares = values / len(vectors)
    kept = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > _ROUNDING)]
    rows = vectors.T[kept]
    return shares[kept], rows * np.exp(-1j * np.angle(rows[:, :1]))


def lost_share(total_gain: float, noise_power: float) -> float:
    """Return the share of the channels' power that a basis may lose: 20 dB below the noise."""
    return min(1e-5, noise_power / (100 * total_gain))
