"""Finds the partition of the least cost, by integer programming."""

from functools import lru_cache

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.allocation.partition.greedy import greedy
from spsim.model.allocation.partition.problem import PartitionProblem

MAX_USERS = 100  # past this, the work before the first node is no longer small


def optimal(drop: PartitionProblem, *, node_limit: int) -> tuple[Array, bool]:
    """Return the best mask found within `node_limit` nodes, and whether it is proven optimal."""
    start = greedy(drop)
    scale = drop.cost(start)
    if scale == 0:
        return start, True
    # The solver's tolerances are absolute, so bring the cost to a fixed size.
    among_tp, among_sp = (harm * (1e3 / scale) for harm in drop.interference)
    found, proven = _solve(
        among_tp.tobytes(), among_sp.tobytes(), start.size, drop.max_sp_users, node_limit
    )
    if found is None or drop.cost(found) > scale:
        return start, proven
    return found.reshape(drop.shape), proven


@lru_cache(maxsize=16)  # a ring poses the same problem in every drop
def _solve(tp: bytes, sp: bytes, size: int, cap: int, nodes: int) -> tuple[Array | None, bool]:
    """Minimise Σ a_uv (1 − s_u)(1 − s_v) + Σ b_uv s_u s_v over binary s with Σ s ≤ cap.

    Each pair has a variable y ≥ 0 for either product: y ≥ 1 − s_u − s_v, or y ≥ s_u + s_v − 1.
    """
    from scipy import optimize, sparse

    a, b = (np.frombuffer(matrix).reshape(size, size) for matrix in (tp, sp))
    weights = np.triu([a + a.T, b + b.T], 1)
    kind, u, v = np.nonzero(weights)
    pairs, sign = np.arange(kind.size), 1.0 - 2 * kind
    ends = sparse.coo_array(
        (np.tile(sign, 2), (np.tile(pairs, 2), np.concatenate([u, v]))), shape=(kind.size, size)
    )
    binary = np.concatenate([np.ones(size), np.zeros(kind.size)])
    result = optimize.milp(
        np.concatenate([np.diag(b), weights[kind, u, v]]),
        integrality=binary,
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(sparse.hstack([ends, sparse.eye_array(kind.size)]), lb=sign),
            optimize.LinearConstraint(binary, ub=cap),
        ],
        options={"node_limit": nodes, "mip_rel_gap": 0},
    )
    return None if result.x is None else result.x[:size] > 0.5, result.status == 0
