"""Offers the paper's closed forms. Equation numbers are the paper's; see `docs/model.md`."""

from spsim.model.theory.finite import predicted_sinr
from spsim.model.theory.iterative import decision_error, iterative_sinr
from spsim.model.theory.paper import (
    added_users_rate,
    hybrid_sinr_limit,
    kappa,
    kappa_symmetric,
    rate,
    sp_sinr,
    sp_sinr_limit,
    tp_sinr_limit,
)
from spsim.model.theory.power import optimal_data_fraction, sinr_lower_bound

__all__ = [
    "added_users_rate",
    "decision_error",
    "hybrid_sinr_limit",
    "iterative_sinr",
    "kappa",
    "kappa_symmetric",
    "optimal_data_fraction",
    "predicted_sinr",
    "rate",
    "sinr_lower_bound",
    "sp_sinr",
    "sp_sinr_limit",
    "tp_sinr_limit",
]
