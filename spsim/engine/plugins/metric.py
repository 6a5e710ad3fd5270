"""Runs users' own metrics, which make one number from a drop's per-user table."""

import importlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from spsim.engine.stats.measured import Measurements, PluginMetric
from spsim.engine.stats.quantities import (
    CLUSTER,
    PLACE,
    QUANTITIES,
    SIGNED_RATES,
    user_columns,
    user_rows,
)
from spsim.errors import BadOutputError
from spsim.files.kinds import Value
from spsim.kernels.arrays import Array
from spsim.model.settings import DECLARED, Settings


class Parameters(dict[str, Value]):
    """Both `point["antennas"]` and `point.antennas` work."""

    def __getattr__(self, name: str) -> Value:
        if name not in self:
            raise AttributeError(f"the point has no '{name}', but has {', '.join(self)}")
        return self[name]


@dataclass(frozen=True)
class OwnMetric:
    """Describes a metric that a plug-in registers."""

    name: str
    title: str
    better: int
    function: Callable[..., Any]
    takes_point: bool
    reads: tuple[str, ...]  # its own parameters

    def at(self, s: Settings) -> PluginMetric:
        return PluginMetric(self.name, self.title, self.better, partial(self._per_drop, s))

    def of_drop(self, s: Settings, columns: dict[str, Array]) -> Any:
        """`columns` are [1, user]. Only a worker that meets such a metric needs pandas."""
        rows = user_rows(columns, s.users)
        del rows["drop"]
        point = Parameters(s.values(("method", *DECLARED, *dict(s.options))))
        users = importlib.import_module("pandas").DataFrame(rows)
        return self.function(users, *[point] * self.takes_point, **s.values(self.reads))

    def _per_drop(self, s: Settings, measured: Measurements) -> Array:
        columns, found = user_columns(measured), np.empty(measured.blocks.shape)
        # The function may take the logarithm or the root of a rate.
        columns |= {name: np.maximum(columns[name], 0) for name in SIGNED_RATES if name in columns}
        for d in np.ndindex(found.shape):
            try:
                found[d] = self._checked(s, {n: each[d][None] for n, each in columns.items()})
            except Exception:
                if found.ndim == 1:
                    raise
                found[d] = np.nan  # half of the blocks only serve to estimate the bias
        return found

    def _checked(self, s: Settings, columns: dict[str, Array]) -> float:
        value = np.asarray(result := self.of_drop(s, columns))
        if value.size != 1 or value.dtype.kind not in "biuf" or np.isnan(value).any():
            got = f"shape {value.shape}" if value.size != 1 else repr(result)
            raise BadOutputError(f"{self.name} must be one real number for a drop, not {got}")
        return float(value.item())


def columns_used(metric: OwnMetric, s: Settings) -> set[str]:
    """Return the per-user quantities that a metric needs, by trying it on made-up values."""
    values = np.linspace(0.1, 0.4, s.measured_users)[None]

    def finds_all(without: str) -> bool:
        try:
            with warnings.catch_warnings(action="ignore"):
                metric.of_drop(
                    s, {n: values for n in (*PLACE, *CLUSTER, *QUANTITIES) if n != without}
                )
        except Exception as error:  # other errors may come from the values; a real run shows them
            return f"'{without}'" not in str(error)
        return True

    return {name for name in QUANTITIES if not finds_all(name)}
