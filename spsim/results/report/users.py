"""Builds the per-user table, with a row for each point, method, drop and measured user."""

from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from spsim.engine.stats.quantities import CLUSTER, PLACE, QUANTITIES, user_rows
from spsim.engine.stats.summary import Summary
from spsim.errors import SweepError
from spsim.results.report.results import Results
from spsim.sweep.grid import Coordinates

# A point, its users in a cell, and its summaries by label.
PointUsers = tuple[Coordinates, int, Mapping[str, Summary]]


def users_table(points: Iterable[PointUsers]) -> tuple[pd.DataFrame, str]:
    """Return the per-user table, and a sentence if it lacks some drops, or else ''."""
    parts, short, axes = [], "", []
    for at, users, summaries in points:
        for label, summary in summaries.items():
            rows, axes = user_rows(summary.per_user(), users), list(at)
            chosen = {"chosen": summary.chosen} if summary.chosen else {}
            parts.append(pd.DataFrame({**at, "method": label, **rows, **chosen}))
            if (kept := len(summary.details["users"])) < summary.drops:
                short = (
                    f"The per-user table has the first {kept:,} of {summary.drops:,} drops. For "
                    "more, raise per_user_drops under `samples`."
                )
    if not parts:
        raise SweepError("no method has finished at any point, so there are no users to list")
    table = pd.concat(parts, ignore_index=True)
    if "chosen" in table and "chosen" not in axes:
        table["chosen"] = table["chosen"].fillna("")
    filled = [name for name in QUANTITIES if name in table and table[name].notna().any()]
    order = [*axes, "method", "drop", "cell", "user", *PLACE, *CLUSTER, *filled, "chosen"]
    return table[[name for name in dict.fromkeys(order) if name in table]], short


def stored_users(results: Results, points: Iterable[Coordinates]) -> Iterator[PointUsers]:
    """Yield what the per-user table needs of each of these points that has finished."""
    require_user_values(results)
    for at in points:
        if summaries := results.summaries(at):
            yield at, int(next(iter(results.settings(at).values()))["users"]), summaries


def require_user_values(results: Results) -> None:
    """Raise a SweepError if the launch was stored by a release that kept no per-user values."""
    if results.launch and results.record.format < 2:
        raise SweepError(
            f"launch {results.launch.id} was stored without per-user values: get them with "
            f"`spsweep launch {results.launch.sweep_file}`"
        )
