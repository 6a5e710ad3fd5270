"""Keeps each launch in the store: its sweep, its state, and its results point by point."""

import platform
import secrets
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, replace
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from spsim import __version__
from spsim.engine.stats.summary import Estimate, Summary
from spsim.errors import LaunchError, SweepError
from spsim.files.kinds import Value
from spsim.files.text import encodable, name_key
from spsim.kernels.arrays import Array
from spsim.model.settings import SHARED
from spsim.results.store import files
from spsim.results.store.record import Record, Tracking
from spsim.sweep.best import point_result
from spsim.sweep.grid import Grid
from spsim.sweep.model import Point, Sweep
from spsim.sweep.resolved import SWEEP_FILE, resolved_files
from spsim.version import NUMERICAL_LIBRARIES, code_digest

RECORD_FILE = "launch.json"
_WRITING = threading.Lock()  # the driver and its logging thread both update a record


def new_id() -> str:
    """Return an id for a new launch. Ids sort by the second in which they were made."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"


def versions() -> dict[str, str]:
    """Return the versions of spsweep, Python and the libraries, and the code's digest."""
    found = {"spsweep": __version__, "code": code_digest(), "python": platform.python_version()}
    for library in (*NUMERICAL_LIBRARIES, "ray", "mlflow"):
        try:
            found[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            found[library] = "absent"
    return found


def _curve_axes(grid: Grid) -> tuple[str, ...]:
    return grid.dimension(grid.curve_axis) if grid.curve_axis else ()


def _varying_along_x(sweep: Sweep) -> list[str]:
    """Return the axis that curves follow, the parameters that move with it, and the tuned ones."""
    along = _curve_axes(sweep.grid)
    names = {*along, *(name for method in sweep.methods for name in method.tuned)}
    previous: dict[tuple[Value, ...], Point] = {}  # by the values of the other axes
    for later in sweep.points:
        facet = tuple(value for axis, value in later.coordinates.items() if axis not in along)
        point, previous[facet] = previous.get(facet, later), later
        for number in point.runs.keys() & later.runs.keys():
            a, b = (each.methods[each.runs[number]] for each in (point, later))
            names |= {name for name, value in vars(a).items() if value != getattr(b, name)}
    return sorted(names)


def _header(summary: Summary) -> dict[str, Any]:
    estimates = {name: astuple(each) for name, each in summary.estimates.items()}
    sizes = {"drops": summary.drops, "blocks": summary.blocks}
    return sizes | {"estimates": estimates, "chosen": summary.chosen}


def _summary(header: dict[str, Any], details: dict[str, Array]) -> Summary:
    estimates = {name: Estimate(*values) for name, values in header["estimates"].items()}
    return Summary(header["drops"], header["blocks"], estimates, details, header.get("chosen", ""))


def _has_begun(folder: Path) -> bool:
    """Tell whether the folder has its record, or has results and so must have lost it."""
    return (folder / RECORD_FILE).exists() or (folder / "points").exists()


class Launch:
    """A launch is one run of a sweep, kept in a folder of the store.

    The folder holds no absolute path, so a store can be moved.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.id, self.store = folder, folder.name, folder.parents[1]
        self.record: Record  # a new launch has none until it is `running`
        if _has_begun(folder):
            self._read()

    def _read(self) -> None:
        path = self.folder / RECORD_FILE
        try:
            self.record = Record.from_json(path.read_bytes(), path)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise LaunchError(
                f"{path} is damaged ({error}): launch {self.sweep_file} again, which reuses the "
                f"saved shards, and then delete {self.folder}"
            ) from None

    def update(self, **changes: Any) -> None:
        """Change fields of the record, and save it."""
        with _WRITING:
            self.record = replace(self.record, **changes)
            files.write_atomically(self.folder / RECORD_FILE, self.record.to_json())

    def track(self, **changes: Any) -> None:
        """Note how far logging to MLflow has come."""
        self.update(tracking=replace(self.record.tracking, **changes))

    @contextmanager
    def running(self, sweep: Sweep, tracking_uri: str | None) -> Iterator[None]:
        """Create the record, and hold the lock that tells other commands that the driver lives."""
        for name, content in resolved_files(sweep).items():
            files.place(self.folder / "sweep" / name, content)
        with FileLock(self.folder / "lock"):
            self.record = Record(
                name=sweep.name,
                created=datetime.now(UTC).isoformat(timespec="microseconds"),
                seed=sweep.seed,
                grid={name: list(values) for name, values in sweep.grid.items()},
                labels=[method.label for method in sweep.methods],
                methods=[method.name for method in sweep.methods],
                varying=_varying_along_x(sweep),
                baseline=sweep.baseline,
                dashboard=sweep.dashboard,
                versions=versions(),
                tracking=Tracking(tracking_uri),
                paired=[list(names) for names in sweep.grid.paired],
                metrics=list(sweep.metrics),
                own_metrics=sweep.own_metrics,
                notes=sweep.notes,
                along=list(_curve_axes(sweep.grid)),
                own_parameters=sorted({*sweep.catalogue.parameters} - {*sweep.catalogue.declared}),
            )
            self.update()
            yield

    @contextmanager
    def if_idle(self) -> Iterator[bool]:
        """Yield True and hold the launch's lock, or yield False if its driver is still alive."""
        lock = FileLock(self.folder / "lock", blocking=False)
        try:
            lock.acquire()
        except (Timeout, OSError):  # a read-only store stays as it is
            yield False
            return
        try:
            self._read()
            yield True
        finally:
            lock.release()

    @property
    def sweep_file(self) -> Path:
        return self.folder / "sweep" / SWEEP_FILE

    @property
    def labels(self) -> list[str]:
        return list(self.record.labels)

    @property
    def grid(self) -> Grid:
        return Grid(self.record.grid, self.record.paired)

    def coordinates(self) -> list[dict[str, Value]]:
        """Return the grid values of every point, by the point's index."""
        return self.grid.points()

    def _point_file(self, index: int) -> Path:
        return self.folder / "points" / f"{index}.npz"

    def finished_points(self) -> list[int]:
        """Return the indices of the points whose results are saved, in order."""
        return sorted(int(path.stem) for path in self.folder.glob("points/[0-9]*.npz"))

    def save_point(self, sweep: Sweep, point: Point, summaries: dict[int, Summary]) -> None:
        """Save a point's results.

        `summaries` are keyed by their place in `point.methods`, and a method that failed has none.
        """
        result, methods = point_result(sweep, point, summaries), {}
        arrays: dict[str, Array] = {}
        for i, summary in result.curves.items():
            s = result.settings[i]
            read = sweep.catalogue.reads(s.method, sweep.catalogue.rules_of(s))
            names = "method", *SHARED, *dict(s.options), *read
            methods[i] = _header(summary) | {"settings": s.values(names)}
            arrays |= {f"{i}/{name}": array for name, array in summary.details.items()}
        candidates = [(i, _header(each)) for i, each in result.candidates]
        content = files.pack({"methods": methods, "candidates": candidates}, arrays)
        files.write_atomically(self._point_file(point.index), content)

    def _unpack(self, index: int, details: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        try:
            return files.unpack(self._point_file(index), with_arrays=details)
        except files.DamagedError as error:
            raise LaunchError(
                f"{self._point_file(index)} is damaged ({error}): launch {self.sweep_file} again, "
                "which reuses the saved shards"
            ) from None

    def summaries(self, index: int, *, details: bool = False) -> dict[int, Summary]:
        """Return a finished point's results by the method's index. `details` adds the arrays."""
        header, arrays = self._unpack(index, details)
        own: dict[str, dict[str, Array]] = defaultdict(dict)
        for key, array in arrays.items():
            i, _, name = key.partition("/")
            own[i][name] = array
        return {int(i): _summary(each, own[i]) for i, each in header["methods"].items()}

    def candidates(self, index: int) -> list[tuple[int, Summary]]:
        """Return a finished point's results for each tuning candidate, with its method's index."""
        found = self._unpack(index, False)[0].get("candidates", [])
        return [(i, _summary(each, {})) for i, each in found]

    def settings(self, index: int) -> dict[int, dict[str, Value]]:
        """Return the parameters that each method had at a finished point, by its index."""
        methods = self._unpack(index, False)[0]["methods"]
        return {int(i): each["settings"] for i, each in methods.items()}


def _open_all(store: Path) -> tuple[list[Launch], dict[str, LaunchError]]:
    found, unreadable = [], {}
    for folder in sorted(filter(_has_begun, store.glob("launches/[!.]*"))):
        try:
            found.append(Launch(folder))
        except LaunchError as error:
            unreadable[folder.name] = error
    return sorted(found, key=lambda launch: launch.record.created), unreadable


def all_launches(store: Path) -> list[Launch]:
    """Return the launches whose record can be read, oldest first."""
    return _open_all(store)[0]


def unreadable_launches(store: Path) -> dict[str, LaunchError]:
    """Return what is wrong with each of the other launches, by its id."""
    return _open_all(store)[1]


def sweep_name(store: Path, launch_id: str) -> str:
    """Return the name in a launch's sweep file, which may outlast its record."""
    try:
        content = (store / "launches" / launch_id / "sweep" / SWEEP_FILE).read_bytes()
        return str(yaml.safe_load(content)["name"])
    except (OSError, yaml.YAMLError, TypeError, KeyError):
        return ""


def find_launch(store: Path, name: str) -> Launch:
    """Find a launch by its id, the start or end of its id, 'latest', or its sweep's name.

    A name means its latest launch. If that is damaged, an earlier one never stands in for it.
    """
    readable, unreadable = _open_all(store)
    names = {launch.id: launch.record.name for launch in readable}
    names |= {each: sweep_name(store, each) for each in unreadable}
    if not names:
        raise SweepError(f"{store} holds no launch: run `spsweep launch` first, or give --store")

    def latest(ids: list[str]) -> Launch:
        if max(ids) in unreadable:
            raise unreadable[max(ids)]
        return next(launch for launch in reversed(readable) if launch.id in ids)

    if name == "latest":
        return latest(list(names))
    name = encodable(name)
    if name and (named := [each for each in names if names[each] == name]):
        return latest(named)
    matches = [each for each in names if name and (each.startswith(name) or each.endswith(name))]
    if not matches:  # a sweep's file stands for its name
        stem = name_key(Path(name).stem if name.endswith((".yaml", ".yml", ".json")) else name)
        if stem and (named := [each for each in names if name_key(names[each]) == stem]):
            return latest(named)
    if len(matches) != 1:
        count = "more than one" if matches else "no"
        raise SweepError(f"'{name}' names {count} launch in {store}: `spsweep list` shows the ids")
    return latest(matches)


def mark_dead(store: Path) -> list[Launch]:
    """Record the launches whose driver has died as killed, and return them."""
    dead = []
    for launch in all_launches(store):
        if launch.record.status == "running":
            with launch.if_idle() as idle:
                if idle and launch.record.status == "running":
                    launch.update(status="killed")
                    dead.append(launch)
    return dead
