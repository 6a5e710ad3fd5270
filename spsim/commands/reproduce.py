"""`spsweep reproduce` runs the paper's sweeps, and gives a verdict on each of its claims."""

from collections import Counter
from contextlib import closing

from spsim.commands import launch, terminal
from spsim.commands.report_writer import ReportWriter
from spsim.commands.tables import show_table
from spsim.commands.terminal import print_result
from spsim.files.bundled import bundled
from spsim.results.paper.book import book_claims
from spsim.results.paper.claims import SWEEPS, claims
from spsim.results.report.text import with_interval
from spsim.sweep.load import load_sweep
from spsim.sweep.model import Sweep

_QUICK, _THEOREM_BLOCKS = 20, 2000
_BOOK = "book-example", "book-downlink"


def _load(name: str, divisor: int) -> Sweep:
    path = bundled("sweeps")[name]  # whatever files the current folder has
    first = load_sweep(path).points[0]
    unit = "drops" if first.drops > 1 else "blocks"
    return load_sweep(path, {unit: max(first.units // divisor, 2)})


def reproduce(options: launch.Options, *, quick: bool, book: bool = False) -> None:
    """Run the sweeps of the paper or the book, and print a verdict on each claim.

    A claim that fails is a result, and raises no error.
    """
    divisor, results = _QUICK if quick else 1, {}
    with launch.workers_for(options) as workers, closing(ReportWriter()) as writer:
        for name in _BOOK if book else SWEEPS:
            results[name] = launch.run(_load(name, divisor), options, workers, writer)
            launch.raise_failures(results[name])
    found = (
        [*book_claims(*results.values())] if book else claims(results, _THEOREM_BLOCKS // divisor)
    )
    for claim in found:
        measured = with_interval(claim.found.value, claim.found.low, claim.found.high)
        print_result(f"{claim.verdict:8}{claim.text}")
        print_result(f"{'':10}{claim.measure}: {measured}; needs {claim.needs}")
    counts = Counter(claim.verdict.lower() for claim in found)
    print_result(
        f"\nOf {len(found)} claims, {counts['holds']} hold, {counts['fails']} fail and "
        f"{counts['unclear']} are unclear, judged by their 95% intervals.\n"
    )
    folders = ((name, each.launch.folder) for name, each in results.items() if each.launch)
    rows = [[name, str(folder / "report" / "report.html")] for name, folder in folders]
    show_table([["sweep", "report and figures"], *rows])
    print_result(f"Curves in MLflow: {terminal.command(options.store, 'ui')}")
