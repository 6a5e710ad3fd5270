"""`spsweep launch --dry-run` shows what a launch would compute, and how long it would take."""

from spsim.cluster.cores import usable_cores
from spsim.commands import terminal
from spsim.commands.launch import Options
from spsim.commands.tables import show_table
from spsim.commands.terminal import counted
from spsim.files.kinds import show
from spsim.results.store.shards import ShardStore
from spsim.schedule import layout
from spsim.schedule.estimate import core_seconds
from spsim.sweep.data_files import readings
from spsim.sweep.model import Sweep


def dry_run(sweep: Sweep, options: Options) -> None:
    """Show the points, what is saved of each, and a measured time. The store is not changed."""
    notes = sweep.notes
    if sweep.excerpt:
        notes = [
            f"This sweep is large, so what follows rests on a random {sweep.excerpt.share:.0%} of "
            "it. A launch checks all of it."
        ]
    for note in (*readings(sweep), *notes):
        terminal.print_message(note)
    shards = ShardStore(options.store, fresh=options.fresh)
    saved = [layout.saved_shares(sweep, point, shards, point.units) for point in sweep.points]
    sizes = counted(sweep.grid.size, "point"), counted(len(sweep.methods), "method")
    tuned = ""
    if len(sweep.candidates) > len(sweep.methods):
        tuned = f", from {counted(len(sweep.candidates), 'candidate')}"
    terminal.print_result(f"{sweep.name}: {' × '.join(sizes)}{tuned}")
    terminal.print_result("Methods: " + "; ".join(method.label for method in sweep.methods))
    rows = [[*sweep.grid, "drops × blocks", "saved"]]
    for point, shares in zip(sweep.points, saved, strict=True):
        samples, share = f"{point.drops:,} × {point.blocks:,}", sum(shares) / (len(shares) or 1)
        rows.append([*map(show, point.coordinates.values()), samples, f"{int(100 * share)}%"])
    show_table(rows, 60)
    seconds = core_seconds(sweep, saved, terminal.print_message)
    workers = options.workers or usable_cores()
    if not seconds and sweep.excerpt:
        terminal.print_result("All of that part is saved.")
        return
    if not seconds:
        terminal.print_result("Everything is saved: a launch computes nothing.")
        return
    terminal.print_result(
        f"Estimated time on this machine: {'at most' if sweep.may_stop_early else 'about'} "
        f"{terminal.duration(seconds / workers)} on {counted(workers, 'worker')} "
        f"({terminal.duration(seconds)} of one core), plus start-up."
    )
