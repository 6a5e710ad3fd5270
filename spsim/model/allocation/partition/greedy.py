"""Implements the paper's Algorithm 1."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled
from spsim.model.allocation.partition.problem import PartitionProblem


def greedy(drop: PartitionProblem) -> Array:
    """Move the TP user who contaminates most to SP, for as long as the cost does not rise."""
    return _greedy(*drop.interference, drop.max_sp_users).reshape(drop.shape)


@compiled
def _greedy(among_tp: Array, among_sp: Array, cap: int) -> Array:
    size = len(among_tp)
    sp, caused = np.zeros(size, np.bool_), np.zeros(size)
    for _ in range(min(size, cap)):
        most = 0.0
        for u in range(size):
            caused[u] = 0.0
            for v in range(size):
                if not sp[u] and not sp[v]:
                    caused[u] += among_tp[u, v]
            most = max(most, caused[u])
        worst = 0
        while sp[worst] or caused[worst] < most * (1 - 1e-12):  # ties go to the lowest index
            worst += 1
        saved, added = caused[worst], among_sp[worst, worst]
        for v in range(size):
            if sp[v]:
                added += among_sp[worst, v] + among_sp[v, worst]
            else:
                saved += among_tp[v, worst]
        if added > saved:
            break
        sp[worst] = True
    return sp
