"""Lists the built-in methods, strategies and models, with those of a sweep's plug-ins."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from spsim.engine.plugins.decorators import Entry
from spsim.engine.plugins.metric import OwnMetric
from spsim.engine.plugins.source import Source, run
from spsim.engine.stats.metrics import METRICS, USUAL
from spsim.files.kinds import FLAG, Choice, Kind, Number, Text, Value
from spsim.files.text import find
from spsim.model.allocation.partition import STRATEGIES
from spsim.model.allocation.partition.problem import Strategy
from spsim.model.channel import MODELS
from spsim.model.channel.base import FadingModel
from spsim.model.channel.rician import with_line_of_sight
from spsim.model.parameters.base import Group, Parameter
from spsim.model.receivers import RECEIVERS
from spsim.model.receivers.base import Receiver
from spsim.model.settings import DECLARED, DEFAULTS, RESERVED, Settings

COLUMNS = ("method", "metric", "value", "low", "high", "drops", "blocks", "note")
_RESERVED = (*RESERVED, *USUAL, *COLUMNS, "label", "bits", "name", "seed", "options", "until")
_KINDS: dict[type, Kind] = {bool: FLAG, int: Number(whole=True), float: Number(), str: Text()}


@dataclass(frozen=True)
class Catalogue:
    """Holds everything that a sweep can name."""

    receivers: dict[str, Receiver] = field(default_factory=lambda: dict(RECEIVERS))
    strategies: dict[str, Strategy] = field(default_factory=lambda: dict(STRATEGIES))
    models: dict[str, FadingModel] = field(default_factory=lambda: dict(MODELS))
    metrics: dict[str, OwnMetric] = field(default_factory=dict)
    defaults: dict[str, dict[str, Value]] = field(default_factory=dict)  # by plug-in name
    sources: dict[str, Source] = field(default_factory=dict)  # by plug-in name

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
        named = {"partition": tuple(self.strategies), "fading": tuple(self.models)}
        return (
            DECLARED | {k: replace(DECLARED[k], kind=Choice(v)) for k, v in named.items()} | found
        )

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

    def own_defaults(self, method: str, partition: str) -> dict[str, Value]:
        """Return the defaults of the parameters that plug-ins add to a method."""
        hybrid = self.receivers[method].frame == "hybrid"
        owners = *self.metrics, *[partition] * hybrid, method
        return {k: v for owner in owners for k, v in self.defaults.get(owner, {}).items()}

    def strategy_reads(self, partition: str) -> tuple[str, ...]:
        """Return the parameters that a strategy is passed."""
        declared = (name for name, each in DECLARED.items() if partition in each.partitions)
        return (*declared, *self.defaults.get(partition, ()))

    def reads(self, method: str, partition: str) -> tuple[str, ...]:
        """Return the method parameters that mean something to a method."""
        frame = self.receivers[method].frame
        declared = (
            name
            for name, each in self.declared.items()
            if each.group == "Method" and each.is_read(frame, method, partition)
        )
        return (*declared, *self.own_defaults(method, partition))

    def allocation_key(self, s: Settings) -> tuple[object, ...]:
        """Return a key that is equal for methods whose users send the same signal."""
        frame = self.receivers[s.method].frame
        names = tuple(name for name, each in DECLARED.items() if frame in each.frames)
        names += self.strategy_reads(s.partition) if frame == "hybrid" else ()
        return frame, *s.values(names).items()

    def digests(self, s: Settings) -> list[str]:
        """Return the digests of the plug-ins that decide a method's numbers."""
        used = s.method, s.partition, s.fading, *s.own_metrics
        return [self.sources[name].digest for name in used if name in self.sources]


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
            # Plug-ins from before `tp` and `sp` existed may have those names, and keep them.
            taken = {*catalogue.receivers, *catalogue.strategies} - {"tp", "sp"} | {
                *catalogue.defaults
            }
            taken |= (
                {*_RESERVED, *DECLARED, *METRICS} if isinstance(entry.built, OwnMetric) else set()
            )
            taken |= {*catalogue.models} if isinstance(entry.built, FadingModel) else set()
            if entry.name.lower() in map(str.lower, taken):
                raise ValueError(f"the name '{entry.name}' is taken: choose another")
            if isinstance(entry.built, Receiver):
                catalogue.receivers[entry.name] = entry.built
            elif isinstance(entry.built, FadingModel):
                catalogue.models[entry.name] = entry.built
            elif isinstance(entry.built, OwnMetric):
                catalogue.metrics[entry.name] = entry.built
            else:
                catalogue.strategies[entry.name] = entry.built
            catalogue.defaults[entry.name], catalogue.sources[entry.name] = entry.defaults, source
    return catalogue
