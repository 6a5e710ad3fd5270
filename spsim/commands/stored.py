"""These commands work from the store, and simulate nothing."""

from pathlib import Path

from spsim.commands import terminal
from spsim.commands.tables import show_table
from spsim.commands.terminal import print_message, print_result
from spsim.commands.ui import close_dead_launches
from spsim.errors import LaunchError, SweepError
from spsim.files.bundled import bundled
from spsim.files.nodes import Node
from spsim.results.report import export as tables
from spsim.results.report.results import Results
from spsim.results.report.users import stored_users, users_table
from spsim.results.store.contrast import contrasts
from spsim.results.store.files import folder_bytes, is_writable, write_atomically
from spsim.results.store.launches import all_launches, find_launch, sweep_name, unreadable_launches
from spsim.results.store.shards import ShardStore


def open_results(store: Path, name: str) -> Results:
    """Return a stored launch's results, and tell the user if the launch is incomplete."""
    close_dead_launches(store)
    launch = find_launch(store, name)
    done, total = len(launch.finished_points()), len(launch.coordinates())
    if not done:
        again = terminal.command(store, "launch", str(launch.sweep_file))
        raise LaunchError(f"launch {launch.id} has no finished point yet: wait, or run `{again}`")
    if launch.record.status != "done":
        print_message(
            f"This launch is incomplete ({launch.record.status}): {done} of {total} points."
        )
    return Results.of_launch(launch)


def list_all(store: Path) -> None:
    """Print the bundled sweeps and the store's launches."""
    rows = [["bundled sweep", "what it shows"]]
    for name, path in bundled("sweeps").items():
        rows.append([name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")])
    show_table(rows)
    close_dead_launches(store)
    launches, differences = all_launches(store), dict[str, str]()
    for name in {launch.record.name for launch in launches}:
        same_name = [launch for launch in launches if launch.record.name == name]
        differences |= dict(
            zip((launch.id for launch in same_name), contrasts(same_name), strict=True)
        )
    rows = [["launch", "name", "status", "what sets it apart"]]
    for launch in launches:
        record, done = launch.record, len(launch.finished_points())
        progress = f", {done} of {launch.grid.size}" if done < launch.grid.size else ""
        rows.append([launch.id, record.name, record.status + progress, differences[launch.id]])
    unreadable = unreadable_launches(store)
    rows += [[each, sweep_name(store, each), "can't be read", ""] for each in unreadable]
    print_result()
    if rows[1:]:
        show_table(rows)
    else:
        print_result(f"No launch in {store} yet.")
    for error in unreadable.values():
        print_message(f"{error}.")


def export(
    store: Path, name: str, out: Path, *, per_user: bool = False, candidates: bool = False
) -> None:
    """Write a launch's table of results, of users or of candidates to a file."""
    if per_user and candidates:
        raise SweepError("--per-user and --candidates are two tables: export one at a time")
    tables.check_output(out)
    results = open_results(store, name)
    table = results.candidates() if candidates else results.table
    if per_user:
        table, shortfall = users_table(stored_users(results, results.grid.points()))
        if shortfall:
            print_message(shortfall)
    tables.write_table(table, out)
    print_message(f"Wrote {out}")


def report(store: Path, name: str, out: Path, dashboard: str | None) -> None:
    """Write a launch's HTML report, or its figures, in the format that `out` ends in.

    If there are several figures, each adds its own name to that of `out`.
    """
    from spsim.results.report import page, panels
    from spsim.results.report.charts import all_figure_specs

    tables.check_output(out, (".html", *(f".{kind}" for kind in page.FIGURE_FORMATS)))
    results, kind = open_results(store, name), out.suffix.lower()[1:]
    if dashboard:
        shown = panels.read_panels(results, Node(dashboard, "--dashboard"))
    else:
        shown = panels.panels(results)
    sheets = all_figure_specs(results, shown)
    if kind == "html":
        pictures = [(sheet, page.figure_files(sheet, ("png",))["png"]) for sheet in sheets]
        outputs = {out: page.html(results, pictures, page.baseline_comparison(results, shown))}
    else:
        outputs = {
            out.with_stem(f"{out.stem}-{sheet.name}" if len(sheets) > 1 else out.stem): content
            for sheet in sheets
            for content in page.figure_files(sheet, (kind,)).values()
        }
    for path, content in outputs.items():
        write_atomically(path, content)
        print_message(f"Wrote {path}")


def store_size(store: Path, free: str | None) -> None:
    """Print what takes up room in the store, after deleting the shards that `free` names."""
    if not store.is_dir():
        raise SweepError(f"there is no store at {store}: give --store")
    close_dead_launches(store)
    shards = ShardStore(store)
    if free and not is_writable(store):
        raise SweepError(f"the store {store} can't be written: ask its owner to free the shards")
    if free:
        before = folder_bytes(shards.root)
        shards.free(stale_only=free == "stale")
        print_result(
            f"Freed {_size(before - folder_bytes(shards.root))}. The results of launches are kept."
        )
    sizes = {
        "shards": folder_bytes(shards.current),
        "stale shards, of other versions of the code": sum(map(folder_bytes, shards.stale())),
        f"results of {len(all_launches(store))} launches": folder_bytes(store / "launches"),
    }
    total = folder_bytes(store)
    sizes |= {"MLflow's database and artifacts": total - sum(sizes.values()), "all": total}
    show_table([[str(store), "size"], *([name, _size(n)] for name, n in sizes.items())])
    if not free:
        print_result("To free the shards, add `--free stale` or `--free shards`.")


def _size(count: int) -> str:
    return f"{count / 1e9:.2f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
