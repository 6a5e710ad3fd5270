"""The commands that work from the store, and compute nothing."""

from pathlib import Path

from spsim.commands import terminal
from spsim.commands.terminal import say, tell
from spsim.commands.ui import settle
from spsim.dashboard.reader import read_dashboard
from spsim.errors import LaunchError, SweepError
from spsim.reading.bundled import bundled
from spsim.reading.nodes import Node, Problems
from spsim.report import export as tables
from spsim.report import text
from spsim.report.compare import compare as differences
from spsim.report.results import Results
from spsim.store.files import folder_bytes, write_atomically
from spsim.store.launches import all_launches, find_launch
from spsim.store.shards import ShardStore


def open_results(store: Path, name: str) -> Results:
    settle(store)
    launch = find_launch(store, name)
    done, total = len(launch.finished_points()), len(launch.coordinates())
    if not done:
        again = terminal.command(store, "launch", str(launch.sweep_file))
        raise LaunchError(f"launch {launch.id} has no finished point yet: wait, or run `{again}`")
    if launch.record.status != "done":
        say(f"This launch is incomplete ({launch.record.status}): {done} of {total} points.")
    return Results.of_launch(launch)


def list_all(store: Path) -> None:
    rows = [["bundled sweep", "what it shows"]]
    for name, path in bundled("sweeps").items():
        rows.append([name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")])
    terminal.show_table(rows)
    settle(store)
    rows = [["launch", "name", "status", "points", "methods"]]
    for launch in all_launches(store):
        record, points = launch.record, f"{len(launch.finished_points())} of {launch.grid.size}"
        rows.append([launch.id, record.name, record.status, points, str(len(launch.labels))])
    tell()
    if rows[1:]:
        terminal.show_table(rows)
    else:
        tell(f"No launch in {store} yet.")


def export(store: Path, name: str, out: Path) -> None:
    tables.check_output(out)
    tables.write_table(open_results(store, name).table, out)
    say(f"Wrote {out}")


def report(store: Path, name: str, out: Path, dashboard: str | None) -> None:
    """An HTML report; or for .png and .pdf each figure, named after `out`."""
    from spsim.report import figures, page, panels

    tables.check_output(out, (".html", ".png", ".pdf"))
    results, problems = open_results(store, name), Problems()
    described = dashboard and read_dashboard(
        Node(dashboard, "--dashboard"),
        Path(),
        problems,
        grid=results.grid,
        labels=results.labels,
        baseline=results.record.baseline,
        metrics=set(results.table["metric"]),
    )
    problems.raise_if_any()
    shown = panels.panels(results, described or None)
    pictures, kind = figures.pictures(results, shown), out.suffix.lower()[1:]
    if kind == "html":
        outputs = {out: page.html(results, pictures, page.baseline_comparison(results, shown))}
    else:
        stems = [out.stem] if len(pictures) == 1 else [f"{out.stem}-{p.name}" for p in pictures]
        outputs = {out.with_stem(s): getattr(p, kind) for s, p in zip(stems, pictures, strict=True)}
    for path, content in outputs.items():
        write_atomically(path, content)
        say(f"Wrote {path}")


def compare(
    store: Path, names: list[str], baseline: str | None, metric: str | None, out: Path | None
) -> None:
    if out:
        tables.check_output(out, (".csv", ".parquet", ".json"))
    results, other = (
        open_results(store, names[0]),
        open_results(store, names[1]) if names[1:] else None,
    )
    found = differences(
        results, baseline or (None if other else results.record.baseline), metric, other
    )
    if other and other.launch and results.launch:
        tell(f"Launch {results.launch.id} minus launch {other.launch.id}")
    terminal.show_table(text.comparison_rows(found))
    if missing := [
        label for label in results.labels if label not in {*found["method"], *found["baseline"]}
    ]:
        tell(f"Left out, for want of the metric or a counterpart: {'; '.join(missing)}")
    points = len(results.grid.points())
    if results.grid and (compared := len(found.drop_duplicates(list(results.grid)))) < points:
        tell(f"Only {compared} of the {points} points have a counterpart.")
    for note in text.footnotes(results, found["metric"].unique()):
        tell(note)
    if out:
        tables.write_table(found, out)


def store_size(store: Path, free: str | None) -> None:
    if not store.is_dir():
        raise SweepError(f"there is no store at {store}: give --store")
    settle(store)
    shards = ShardStore(store)
    if free:
        before = folder_bytes(shards.root)
        shards.free(stale_only=free == "stale")
        tell(
            f"Freed {_size(before - folder_bytes(shards.root))}. The results of launches are kept."
        )
    sizes = {
        "shards": folder_bytes(shards.current),
        "stale shards, of other versions of the code": sum(map(folder_bytes, shards.stale())),
        f"results of {len(all_launches(store))} launches": folder_bytes(store / "launches"),
    }
    total = folder_bytes(store)
    sizes |= {"MLflow's database and artifacts": total - sum(sizes.values()), "all": total}
    terminal.show_table([[str(store), "size"], *([name, _size(n)] for name, n in sizes.items())])
    if not free:
        tell("To free the shards, add `--free stale` or `--free shards`.")


def _size(count: int) -> str:
    return f"{count / 1e9:.2f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
