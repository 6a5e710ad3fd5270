"""Lists the strategies that split a hybrid system's users into TP and SP."""

from spsim.model.allocation.drop import Strategy
from spsim.model.allocation.partition import greedy, optimal, rules, search

STRATEGIES = {
    "greedy": Strategy(greedy.greedy),
    "optimal": Strategy(optimal.optimal, proves=True, seconds=0.3),
    "max-rate": Strategy(search.max_rate, seconds=1e-3),
    "max-min": Strategy(search.max_min, seconds=1e-3),
    "kappa": Strategy(rules.kappa),
    "distance": Strategy(rules.distance),
    "random": Strategy(rules.random),
    "all-tp": Strategy(rules.all_tp),
}
