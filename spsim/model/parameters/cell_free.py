"""Declares the parameters of a cell-free network."""

from dataclasses import dataclass

from spsim.files.kinds import Choice, Either, Number
from spsim.model.parameters.base import count, network, on_method

CELL_FREE = "cell-free"  # the value of `layout`
MAX_STATIONS = 10_000


@dataclass(frozen=True, kw_only=True)
class CellFreeParameters:
    """Holds the parameters that only a cell-free network has."""

    stations: int = network(
        100, count(1, MAX_STATIONS), "A cell-free network has this many stations."
    )
    area_m: float = network(
        1000.0,
        Number(0.001, 1e7),
        "A cell-free network lies on a wrapped square whose side is this many metres.",
    )
    serving: int | str = on_method(
        "all",
        Either(Choice(("all", "per-pilot")), count(1, MAX_STATIONS)),
        "In a cell-free network, this says which stations serve a user. `all` takes every "
        "station, and a number takes that many of the user's strongest. With `per-pilot`, a "
        "station serves the strongest user on each pilot, and every user whose strongest station "
        "it is.",
        frames=("tp", "sp", "hybrid"),
    )
    processing: str = on_method(
        "central",
        Choice(
            ("central", "local"),
            (("centralized", "central"), ("centralised", "central"), ("distributed", "local")),
        ),
        "In a cell-free network, this says where the antennas are combined. With `central`, one "
        "combiner spans all antennas that serve a user. With `local`, each station combines its "
        "own antennas, and their outputs are added up.",
    )
    weights: str = on_method(
        "optimal",
        Choice(("optimal", "equal"), (("lsfd", "optimal"),)),
        "With `processing: local`, these weights add up the stations' outputs. `optimal` weights "
        "give the least mean squared error in a drop, and `equal` weights give a plain sum.",
    )
    sp_users: int = on_method(
        1,
        count(0, 1000),
        "In a cell-free hybrid, this many of the users with the most pilot contamination are SP.",
        rules=(("partition", "contaminated"),),
    )
