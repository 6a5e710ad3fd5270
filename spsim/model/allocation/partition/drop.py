"""What a partition strategy is given, and the paper's cost of a partition."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream, generator
from spsim.model.allocation import frame
from spsim.model.network.drops import Drops
from spsim.model.settings import Settings
from spsim.model.theory.downlink import Downlink
from spsim.model.theory.finite import LinkParameters, predicted_sinr


@dataclass(frozen=True)
class Setting:
    """Where a drop comes from, for what only some strategies ask."""

    drops: Drops
    overlaps: Callable[[int], Array | None]  # at a station; None where there are no covariances


class Drop:
    """One drop of a hybrid system. Only the users of the first `managed_cells` cells can be SP.

    gains         β [managed station, cell, user], after power control and before `sp_power`
    distance_m    from each managed user to its own station [cell, user]; None for a gain table
    shape         (managed cells, users): the shape of a mask of SP users
    max_sp_users  C: there are no more SP pilots than data symbols
    angle_deg     as `gains`; None for a file without angles
    overlaps      tr(R_i R_j)/(M·b_i·b_j) [managed station, n, n]; None for a channel file
    rng           a NumPy generator of this drop's own
    """

    def __init__(
        self,
        settings: Settings,
        gains: Array,
        offsets: Array | None,
        seed: int,
        index: int,
        setting: Setting | None = None,
    ) -> None:
        s = self._settings = settings
        self._setting, self._place = setting, index - setting.drops.indices.start if setting else 0
        self._stream = seed, Stream.PARTITION, index
        self.shape = s.managed_cells, s.users
        self.gains = gains[: s.managed_cells].reshape(s.managed_cells, s.cells, s.users).copy()
        managed = s.managed_cells * s.users
        self.distance_m = None if offsets is None else np.abs(offsets[:managed]).reshape(self.shape)
        self.max_sp_users = s.uplink_symbols - frame.pilot_symbols("hybrid", s)
        self._fraction = frame.data_fraction("hybrid", s)
        self._pilots = frame.reused_pilots(s, s.pilot_reuse)

    @cached_property
    def rng(self) -> np.random.Generator:
        return generator(*self._stream)

    @cached_property
    def angle_deg(self) -> Array | None:
        assert self._setting is not None
        found = [self._setting.drops.angles(self._place, j) for j in range(self.shape[0])]
        return None if found[0] is None else np.degrees(np.array(found)).reshape(self.gains.shape)

    @cached_property
    def _overlaps(self) -> Array | None:
        """None unless the fading is correlated."""
        found = (
            [self._setting.overlaps(j) for j in range(self.shape[0])] if self._setting else [None]
        )
        return None if found[0] is None else np.array(found)

    @property
    def overlaps(self) -> Array | None:
        s = self._settings
        return (
            np.broadcast_to(1.0, (self.shape[0], s.all_users, s.all_users))
            if s.is_iid
            else self._overlaps
        )

    @property
    def _link(self) -> LinkParameters:
        s, symbols = self._settings, self.max_sp_users
        return LinkParameters(
            *map(
                float,
                (s.antennas, s.uplink_symbols - symbols, symbols, self._fraction, s.noise_power),
            )
        )

    @property
    def _downlink(self) -> Downlink:
        assert self._setting is not None
        drops, d = self._setting.drops, self._place
        gains = drops.gains[d]
        control = drops.own[d] ** self._settings.control_exponent
        return Downlink(gains, gains * control, self._settings.downlink_noise_power)

    @cached_property
    def _harm(self) -> tuple[Array, Array]:
        """What managed user u does to v [u, v] if both are TP, and if both are SP."""
        cells, users = self.shape
        squares = np.repeat(self.gains[:, :cells].reshape(cells, -1) ** 2, users, axis=0).T
        pilots = self._pilots[: cells * users]
        sharing = (pilots[:, None] == pilots) & ~np.eye(pilots.size, dtype=bool)
        energy = self.max_sp_users * (1 - self._fraction)
        return np.ascontiguousarray(squares * sharing), np.ascontiguousarray(squares / energy)

    def cost(self, sp: Array) -> float:
        """The paper's total interference over the managed cells; an SP user's own term counts."""
        chosen = np.asarray(sp, float).ravel()
        among_tp, among_sp = self._harm
        return float((1 - chosen) @ among_tp @ (1 - chosen) + chosen @ among_sp @ chosen)

    def predicted_sinr(self, sp: Array) -> Array:
        """The finite-M prediction for the managed users [cell, user], as a linear ratio."""
        s = self._settings
        mask = np.zeros((s.cells, s.users), bool)
        mask[: s.managed_cells] = sp
        pilots = np.where(mask.ravel(), np.arange(s.all_users), self._pilots).reshape(mask.shape)
        rows = [
            predicted_sinr(
                gains * np.where(mask, s.sp_power, 1.0),
                pilots,
                mask,
                antennas=s.antennas,
                pilot_symbols=s.uplink_symbols - self.max_sp_users,
                data_symbols=self.max_sp_users,
                data_fraction=self._fraction,
                noise_power=s.noise_power,
                cell=cell,
                overlaps=None if self._overlaps is None else self._overlaps[cell],
            )
            for cell, gains in enumerate(self.gains)
        ]
        return np.array(rows)

    def best(self, score: Array, wanted: Array) -> Array:
        """The mask `wanted`, cut down to the cap by keeping the highest scores."""
        order = np.argsort(np.where(wanted, -score, np.inf).ravel(), kind="stable")
        mask = np.zeros(order.size, bool)
        mask[order[: min(self.max_sp_users, int(np.sum(wanted)))]] = True
        return mask.reshape(self.shape)


@dataclass(frozen=True)
class Strategy:
    """`choose(drop, **parameters)` gives the mask of SP users [managed cell, user]."""

    choose: Callable[..., Array | tuple[Array, bool]]
    proves: bool = False  # it returns a mask and whether that is proven optimal
    seconds: float = 2e-4  # a rough time per drop, to size the first shards
