"""Defines what an estimator gives a linear detector."""

from typing import Protocol

from spsim.kernels.arrays import Array
from spsim.model.link.observation import Observation


class Estimator(Protocol):
    """Estimates the channels at one station, and knows how large its errors are."""

    def estimates(self, observation: Observation, everyone: bool) -> Array:
        """Return ĥ [block, row, n] of all users, or of the cell's own users alone."""

    @property
    def disturbance(self) -> Array:
        """Return Z = σ²I + Σ_n Q_n, where Q_n is the covariance of user n's estimation error.

        It is a matrix [row, row] for the station's one drop, or the z [drop] of Z = z·I.
        """
