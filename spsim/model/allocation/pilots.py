"""Counts the pilots that a frame offers, and numbers each user's pilot."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.network.cells import Layout
from spsim.model.settings import Settings


def pilot_symbols(kind: str, s: Settings) -> int:
    """Return τ for a frame of this kind: 'tp', 'sp' or 'hybrid'."""
    return 0 if kind == "sp" else s.pilot_symbols or s.pilot_reuse * s.users


def silent_symbols(s: Settings) -> int:
    """Return the number of pilots along which an SP user sends no data."""
    return {"plain": 0, "avoid-own": 1, "avoid-cell": s.users}[s.sp_data]


def free_count(kind: str, s: Settings) -> int | None:
    """Return the number of pilots if it is set freely, or None under a reuse pattern."""
    return s.sp_pilot_count if kind == "sp" else s.pilot_symbols


def sp_reuse(s: Settings) -> int | None:
    """Return the reuse pattern of a pure SP frame, or None if every user has its own pilot."""
    if s.sp_reuse != "auto":
        return int(s.sp_reuse)
    if s.all_users <= s.uplink_symbols:
        return None
    return max((r for r in Layout.of(s).patterns if r * s.users <= s.uplink_symbols), default=1)


def pilot_count(kind: str, s: Settings) -> int:
    """Return P, the number of pilots to be assigned. In a hybrid, they are those of TP users."""
    if kind != "sp":
        return pilot_symbols(kind, s)
    return s.sp_pilot_count or min((sp_reuse(s) or s.cells) * s.users, s.uplink_symbols)


def by_index(kind: str, s: Settings) -> Array:
    """Return the pilot numbers [n]: n mod P for a free count, and group·K + k under reuse."""
    if count := free_count(kind, s):
        return np.arange(s.all_users) % count
    reuse = sp_reuse(s) if kind == "sp" else s.pilot_reuse
    groups = np.arange(s.cells) if reuse is None else Layout.of(s).reuse_groups(reuse)
    return (groups[:, None] * s.users + np.arange(s.users)).ravel()


def sp_pilots_on_offer(kind: str, s: Settings) -> int:
    """Return the number of distinct SP pilots, which stands for LK in (31)."""
    if kind == "sp":
        return len(set(by_index(kind, s).tolist()))
    if kind == "hybrid":
        return min(s.managed_cells * s.users, s.uplink_symbols - pilot_symbols(kind, s))
    return 0
