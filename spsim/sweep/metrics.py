"""Works out what a sweep's metrics switch on, and whether its methods have them."""

from collections.abc import Iterator
from dataclasses import replace

from spsim.engine.plugins.metric import columns_used
from spsim.engine.properties import properties_of
from spsim.engine.stats.gmi import fitting_blocks
from spsim.engine.stats.metrics import Metric, built_in, metrics_of
from spsim.engine.stats.quantities import QUANTITIES, quantity_names
from spsim.model.settings import Settings
from spsim.sweep.model import Method, Sweep

# The method at fault if there is one, the keys that could be changed, and the message.
Conflict = tuple[Method | None, str, str]


class Wanted:
    """Gives a method `rate_gmi` where it is needed, and the own metrics whose columns it has."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self._named = {each.quantity for each in map(built_in, sweep.named) if each}
        self._needs: dict[str, dict[str, set[str]]] = {}  # by method, and metric

    def switched_on(self, s: Settings, blocks: int) -> Settings:
        catalogue = self.sweep.catalogue
        if s.method not in self._needs:
            self._needs[s.method] = {n: columns_used(m, s) for n, m in catalogue.metrics.items()}
        needs = self._needs[s.method]
        asked = "rate_gmi" in self._named.union(*needs.values())
        if asked or s.is_coded or s.has_downlink:
            # In i.i.d. fading, a cell-free network's LS estimates are MMSE estimates.
            same = s.is_cell_free and s.processing == "central" and catalogue.fading(s).white
            s = replace(s, fitting_blocks=fitting_blocks(blocks, "mmse" if same else s.estimator))
        if not needs:
            return s
        have = set(quantity_names(properties_of(s, catalogue, blocks)))
        return replace(s, own_metrics=tuple(name for name in needs if needs[name] <= have))


def metric_of(sweep: Sweep, name: str) -> Metric:
    """Return what a checked name means in a sweep: a built-in metric, or a plug-in's."""
    return built_in(name, sweep.catalogue.metrics) or Metric(*sweep.own_metrics[name])


def available_metrics(sweep: Sweep) -> set[str]:
    """Return the metrics that some method has at some point."""
    properties = {
        properties_of(s, sweep.catalogue, p.blocks) for p in sweep.points for s in p.methods
    }
    return {name for each in properties for name in metrics_of(each, sweep.named)}


def metric_conflicts(sweep: Sweep) -> Iterator[Conflict]:
    """Yield each metric that is asked for and can't be had."""
    have = available_metrics(sweep)
    asked = [("metrics", name) for name in sweep.metrics]
    for key, name in [*asked, *([("until", sweep.until.metric)] if sweep.until else [])]:
        if name not in have:
            yield None, key, f"no method here has {name}: it needs {_needs(sweep, name)}"
            return
    for method in sweep.methods:
        if method.tuned and (message := _untunable(sweep, method)):
            yield method, " ".join([*method.tuned, "metrics"]), message


def _needs(sweep: Sweep, name: str) -> str:
    if not (metric := built_in(name, sweep.catalogue.metrics)):
        return "columns of the per-user table that none of them has"
    quantity = QUANTITIES.get(metric.quantity)
    return quantity.needs if quantity else "a hybrid, whose partition is optimal for a proof"


def _untunable(sweep: Sweep, method: Method) -> str:
    if not sweep.metrics:
        return "best goes by the first of `metrics`: add a line such as metrics: [rate_gmi]"
    name = sweep.metrics[0]
    for point in sweep.points:
        every = [
            properties_of(s, sweep.catalogue, point.blocks) for s in sweep.settings(point, method)
        ]
        found = [metrics_of(properties, sweep.named).get(name) for properties in every]
        if None in found:
            return (
                f"best goes by {name}, which a candidate of '{method.label}' lacks, as it needs "
                f"{_needs(sweep, name)}: put another metric first, such as rate_gmi"
            )
        if any(metric and not metric.better for metric in found):
            return f"{name} has no good direction for best to go by: put another metric first"
        if "rate_qam" in name and "uatf" not in name and len({t.paper for t in every}) > 1:
            return f"{name} rests on another SINR for each combiner: put rate_gmi first"
    return ""
