"""Defines the view of one drop that strategies get, users' own included."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream, generator
from spsim.model.network.drops import Drops
from spsim.model.settings import Settings


@dataclass(eq=False)
class Drop:
    """Shows one drop to the first `shape[0]` base stations, which decide for their own users."""

    settings: Settings
    drops: Drops
    place: int  # among `drops`
    seed: int
    shape: tuple[int, ...]  # (cells, users), which is the shape of what a strategy returns
    # It gives a station's overlaps [n, n]. It is None unless each link has its own covariance.
    overlaps_at: Callable[[int], Array] | None = None
    stream: ClassVar[Stream] = Stream.PARTITION

    @cached_property
    def gains(self) -> Array:
        """Return β [station, cell, user], after power control and before `sp_power`."""
        stations, users = self.shape
        return np.array(self.drops.gains[self.place, :stations].reshape(stations, -1, users))

    @cached_property
    def distance_m(self) -> Array | None:
        """Return each user's distance to its own station [cell, user], or None for a gain table."""
        if self.drops.offsets is None:
            return None
        offsets: Array = self.drops.offsets[self.place].reshape(-1, self.shape[1])
        return np.abs(offsets[: self.shape[0]])

    @cached_property
    def angle_deg(self) -> Array | None:
        """Return θ in the shape of `gains`, or None for a file without angles."""
        found = [self.drops.angles(self.place, j) for j in range(self.shape[0])]
        return None if found[0] is None else np.degrees(np.array(found)).reshape(self.gains.shape)

    @cached_property
    def overlaps(self) -> Array | None:
        """Return tr(R_i R_j)/(M·b_i·b_j) [station, n, n], or None for a channel file."""
        if self.overlaps_at:
            return np.array([self.overlaps_at(j) for j in range(self.shape[0])])
        count = self.settings.all_users
        return (
            None if self.settings.channels else np.broadcast_to(1.0, (self.shape[0], count, count))
        )

    @cached_property
    def rng(self) -> np.random.Generator:
        """Return a generator of this drop's own, so that results repeat."""
        return generator(self.seed, self.stream, self.drops.indices[self.place])


@dataclass(frozen=True)
class Strategy:
    """Describes one value of `partition`, `pilot_assignment`, `powers` or `impairment`.

    For the first three, `choose(drop, **parameters)` returns an array of the shape `drop.shape`: a
    mask of SP users, pilot numbers, or shares of full power. Randomness must come from `drop.rng`.
    """

    choose: Callable[..., Array | tuple[Array, bool]]
    proves: bool = False  # it returns its array and whether that is proven optimal
    seconds: float = 2e-4  # a rough time per drop, to size the first shards
