"""Defines what an estimator gives a linear detector."""

from typing import Protocol

from spsim.kernels.arrays import Array
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station


class Estimator(Protocol):
    """Estimates the channels at one station, and knows how large its errors are."""

    def estimates(self, observation: Observation, everyone: bool) -> Array:
        """Return ĥ [block, row, n] of all users, or of the cell's own users alone."""

    @property
    def disturbance(self) -> Array:
        """Return Z = σ²I + Σ_n Q_n, where Q_n is the covariance of user n's estimation error.

        It is a matrix [row, row] for the station's one drop, or the z [drop] of Z = z·I.
        """

    def on_pilots(self, observation: Observation) -> Array:
        """Return z_p [block, row, user]: what a detector takes each own pilot to have met."""


class WhiteEstimator(Estimator, Protocol):
    """Has estimates ĥ_n = shrink_n·(one of some columns), whose errors are white.

    Users who share a column have parallel estimates. The cell's own users have the first columns.
    """

    station: Station
    column: Array  # each user's [drop, n]
    shrink: Array  # [drop, n]

    def products(self, observation: Observation, columns: int) -> tuple[Array, Array]:
        """Return the first columns' products with each other, and with Y less the known pilots."""

    def bin_disturbances(self, d: int, powers: Array) -> Array:
        """Return the z_t of Z_t = z_t·I [kind of bin], for the `Station.bin_powers` of a drop."""
