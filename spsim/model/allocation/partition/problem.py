"""Poses the problem of a hybrid's partition: its limits, the paper's cost, and the prediction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.allocation.drop import Drop
from spsim.model.allocation.frame import Frame
from spsim.model.theory.finite import excess_of, predict


@dataclass(eq=False, kw_only=True)
class PartitionProblem(Drop):
    """This is the `drop` that a partition strategy gets. Only managed cells can have SP users."""

    frame: Frame
    tp_pilots: Array  # the pilot that each user has if it is TP [n]

    @property
    def max_sp_users(self) -> int:
        """Return C, since there are no more SP pilots than data symbols."""
        return self.frame.data_symbols

    @cached_property
    def interference(self) -> tuple[Array, Array]:
        """Return what managed user u does to v [u, v] if both are TP, and if both are SP."""
        cells, users = self.shape
        squares = np.repeat(self.gains[:, :cells].reshape(cells, -1) ** 2, users, axis=0).T
        pilots = self.tp_pilots[: cells * users]
        sharing = (pilots[:, None] == pilots) & ~np.eye(pilots.size, dtype=bool)
        energy = self.max_sp_users * (1 - self.frame.data_fraction)
        return np.ascontiguousarray(squares * sharing), np.ascontiguousarray(squares / energy)

    def cost(self, sp: Array) -> float:
        """Return the paper's total interference in the managed cells, with SP users' own terms."""
        chosen = np.asarray(sp, float).ravel()
        among_tp, among_sp = self.interference
        return float((1 - chosen) @ among_tp @ (1 - chosen) + chosen @ among_sp @ chosen)

    def predicted_sinr(self, sp: Array) -> Array:
        """Return the finite-M prediction for the managed users [cell, user], as a linear ratio."""
        s, (cells, users) = self.settings, self.shape
        mask = np.zeros((1, s.all_users), bool)
        mask.reshape(-1, users)[:cells] = sp
        pilots = np.where(mask, self.frame.pilot_symbols + np.arange(s.all_users), self.tp_pilots)
        found, link = np.empty(self.shape), self.frame.link(s)
        for cell, gains in enumerate(self.gains):
            excess = excess_of(self.overlaps_at(cell) if self.overlaps_at else None)
            gains = gains.reshape(1, -1) * np.where(mask, s.sp_power, self.frame.tp_power)
            found[cell] = predict(gains, pilots, mask, cell * users, users, link, excess)[0]
        return found

    def best(self, score: Array, wanted: Array) -> Array:
        """Return the mask `wanted`, cut down to `max_sp_users` by keeping the highest scores."""
        order = np.argsort(np.where(wanted, -score, np.inf).ravel(), kind="stable")
        mask = np.zeros(order.size, bool)
        mask[order[: min(self.max_sp_users, int(np.sum(wanted)))]] = True
        return mask.reshape(self.shape)
