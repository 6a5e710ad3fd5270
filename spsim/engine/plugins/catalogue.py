"""Lists the built-in methods, strategies and models, with those of a sweep's plug-ins."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any

from spsim.engine.plugins.decorators import Entry
from spsim.engine.plugins.metric import OwnMetric
from spsim.engine.plugins.source import Source, run
from spsim.engine.stats.metrics import METRICS, USUAL
from spsim.files.kinds import FLAG, Choice, Kind, Number, Text, Value
from spsim.files.text import find
from spsim.model.allocation.assignment import ASSIGNMENTS
from spsim.model.allocation.drop import Strategy
from spsim.model.allocation.partition import STRATEGIES
from spsim.model.allocation.partition.search import SEARCHES, predicts_nulling
from spsim.model.allocation.powers import POWERS
from spsim.model.cell_free.strategies import PARTITIONS
from spsim.model.channel import MODELS
from spsim.model.channel.base import FadingModel
from spsim.model.channel.rician import with_line_of_sight
from spsim.model.parameters.base import Group, Parameter
from spsim.model.receivers import RECEIVERS
from spsim.model.receivers.base import Receiver
from spsim.model.settings import DECLARED, DEFAULTS, RESERVED, Settings

COLUMNS = ("method", "metric", "value", "low", "high", "drops", "blocks", "note")
_RESERVED = (*RESERVED, *USUAL, *COLUMNS, "label", "name", "seed", "options", "until")
_STRATEGIES = STRATEGIES | {"contaminated": PARTITIONS["contaminated"]}
_KINDS: dict[type, Kind] = {bool: FLAG, int: Number(whole=True), float: Number(), str: Text()}


# A parameter that names a function, with one of its values, such as ("partition", "greedy").
Rule = tuple[str, str]
# These came after the plug-ins that may have their names, and give way to them.
_LATER_NAMES = {"tp", "sp", "contaminated"}
_NO_IMPAIRMENT = Strategy(lambda block: block.received, seconds=0.0)


@dataclass(frozen=True)
class Catalogue:
    """Holds everything that a sweep can name."""

    receivers: dict[str, Receiver] = field(default_factory=lambda: dict(RECEIVERS))
    strategies: dict[str, Strategy] = field(default_factory=lambda: dict(_STRATEGIES))
    assignments: dict[str, Strategy] = field(default_factory=lambda: dict(ASSIGNMENTS))
    powers: dict[str, Strategy] = field(default_factory=lambda: dict(POWERS))
    impairments: dict[str, Strategy] = field(default_factory=lambda: {"none": _NO_IMPAIRMENT})
    models: dict[str, FadingModel] = field(default_factory=lambda: dict(MODELS))
    metrics: dict[str, OwnMetric] = field(default_factory=dict)
    defaults: dict[str, dict[str, Value]] = field(default_factory=dict)  # by plug-in name
    sources: dict[str, Source] = field(default_factory=dict)  # by plug-in name
    kinds: dict[str, str] = field(default_factory=dict)  # by plug-in name: its key in `tables`

    @property
    def tables(self) -> dict[str, dict[str, Any]]:
        """Return each table, under the key of a sweep that chooses from it."""
        return {
            "method": self.receivers,
            "partition": self.strategies,
            "pilot_assignment": self.assignments,
            "powers": self.powers,
            "impairment": self.impairments,
            "fading": self.models,
            "metrics": self.metrics,
        }

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Return the declared parameters, and plug-ins' own, which are typed by their defaults."""
        found: dict[str, Parameter] = {}
        for owner, defaults in self.defaults.items():
            for name, default in defaults.items():
                if find(name, _RESERVED):
                    raise ValueError(
                        f"parameter '{name}' of '{owner}' has a built-in name: rename it"
                    )
                group: Group = "Channel" if owner in self.models else "Method"
                parameter = Parameter(_KINDS[type(default)], "", group, derived="the plug-in's")
                if found.setdefault(name, parameter) != parameter:
                    raise ValueError(f"two plug-ins give '{name}' different types: rename one")
        named = {
            key: replace(DECLARED[key], kind=Choice(tuple(table)))
            for key, table in self.tables.items()
            if key in DECLARED
        }
        return DECLARED | named | found

    @cached_property
    def declared(self) -> dict[str, Parameter]:
        """Return the built-in parameters, less any whose name a plug-in has taken."""
        taken = {name for defaults in self.defaults.values() for name in defaults}
        return {name: each for name, each in DECLARED.items() if name not in taken}

    @property
    def declared_defaults(self) -> dict[str, Value]:
        return {name: value for name, value in DEFAULTS.items() if name in self.declared}

    @property
    def metric_names(self) -> tuple[str, ...]:
        return (*METRICS, *self.metrics)

    def fading(self, s: Settings) -> FadingModel:
        """Return the model of small-scale fading that these settings describe."""
        model = self.models[s.fading]
        return model if s.rician_k_db is None else with_line_of_sight(model)

    def _rule_keys(self, method: str) -> tuple[str, ...]:
        hybrid = self.receivers[method].frame == "hybrid"
        return ("pilot_assignment", "powers", "impairment", *(["partition"] if hybrid else []))

    def rules(self, method: str, values: Mapping[str, Value]) -> list[Rule]:
        """Return the rules that a method follows under these values of the parameters."""
        keys = self._rule_keys(method)
        return [(k, str(values[k] if k in self.declared else DEFAULTS[k])) for k in keys]

    def rules_of(self, s: Settings) -> list[Rule]:
        """Return the rules that these settings name."""
        return self.rules(s.method, vars(s))

    def every_rule(self, method: str) -> list[Rule]:
        """Return all rules that a method could follow."""
        return [(key, name) for key in self._rule_keys(method) for name in self.tables[key]]

    def _plugins(self, rules: Collection[Rule]) -> list[str]:
        return [name for key, name in rules if self.kinds.get(name) == key]

    def own_defaults(self, method: str, rules: Collection[Rule]) -> dict[str, Value]:
        """Return the defaults of the parameters that plug-ins add to a method."""
        owners = *self.metrics, *self._plugins([*rules, ("method", method)])
        return {k: v for owner in owners for k, v in self.defaults[owner].items()}

    def rule_reads(self, rule: Rule) -> tuple[str, ...]:
        """Return the parameters that a rule's function is passed."""
        if self._plugins([rule]):
            return tuple(self.defaults[rule[1]])
        return tuple(name for name, each in DECLARED.items() if rule in each.rules)

    def reads(self, method: str, rules: Collection[Rule]) -> tuple[str, ...]:
        """Return the method parameters that mean something to a method."""
        frame = self.receivers[method].frame
        declared = (
            name
            for name, each in self.declared.items()
            if each.group == "Method" and each.is_read(frame, method, rules)
        )
        return (*declared, *self.own_defaults(method, rules))

    def bound(self, key: str, s: Settings) -> Callable[..., Any]:
        """Return the function that the parameter `key` names, with its own parameters filled in."""
        name = getattr(s, key)
        return partial(self.tables[key][name].choose, **s.values(self.rule_reads((key, name))))

    def allocation_key(self, s: Settings) -> tuple[object, ...]:
        """Return a key that is equal for methods whose users send the same signal."""
        frame, rules = self.receivers[s.method].frame, self.rules_of(s)
        built_in = (vars(s)[name] for name, each in DECLARED.items() if frame in each.frames)
        passed = s.values(tuple(name for rule in rules for name in self.rule_reads(rule)))
        if s.partition in SEARCHES and predicts_nulling(s):  # the search knows the receiver
            passed["nulls with covariances"] = s.estimator != "ls"
        return frame, s.power_control, *rules, *built_in, *passed.items()

    def stations_needed(self, s: Settings) -> int:
        """Return how many stations' gains a method needs."""
        if s.powers != "full" or s.pilot_assignment not in ("index", "random"):
            return s.cells
        hybrid = self.receivers[s.method].frame == "hybrid"
        return max(s.simulated_cells, s.managed_cells if hybrid else 0)

    def digests(self, s: Settings) -> list[str]:
        """Return the digests of the plug-ins that decide a method's numbers."""
        used = self._plugins([("method", s.method), ("fading", s.fading), *self.rules_of(s)])
        return [self.sources[name].digest for name in (*used, *s.own_metrics)]


def _entries(source: Source) -> list[Entry]:
    functions = {id(v): v for module in run(source) for v in vars(module).values() if callable(v)}
    return [e for f in functions.values() for e in getattr(f, "_spsim_entries", ())]


@lru_cache(maxsize=32)
def load_catalogue(sources: tuple[Source, ...] = ()) -> Catalogue:
    """Run the plug-ins, and collect what they register."""
    catalogue = Catalogue()
    for source in sources:
        if not _entries(source):
            raise ValueError("it registers nothing: use a decorator such as @spsim.receiver")
        for entry in _entries(source):
            table = catalogue.tables[entry.kind]
            taken = {*RECEIVERS, *STRATEGIES, *table} - _LATER_NAMES | {*catalogue.defaults}
            if entry.kind == "metrics":
                taken |= {*_RESERVED, *METRICS, "bits"}
            if entry.name.lower() in map(str.lower, taken):
                raise ValueError(f"the name '{entry.name}' is taken: choose another")
            table[entry.name], catalogue.kinds[entry.name] = entry.built, entry.kind
            catalogue.defaults[entry.name], catalogue.sources[entry.name] = entry.defaults, source
    return catalogue
