"""This module summarises a launch's results in the terminal."""

from spsim.commands.tables import print_wrapped, show_table
from spsim.commands.terminal import counted, print_result
from spsim.results.report import text
from spsim.results.report.digest import digest
from spsim.results.report.results import Results

_TABLE_ROWS = 40


def show_overview(results: Results) -> None:
    """Print the leading metrics with their notes, and then the findings in words."""
    metrics = results.headline_metrics()
    sizes = results.table[["drops", "blocks"]].drop_duplicates()
    assert results.launch is not None
    drops, blocks = map(int, sizes.iloc[0]) if len(sizes) == 1 else (0, 0)
    size = f"{counted(drops, 'drop')} of {counted(blocks, 'block')}, " if drops else ""
    print_wrapped(f"{results.record.name}: launch {results.launch.id}, {size}95% intervals")
    show_table(
        text.overview(results, metrics, samples=not size), _TABLE_ROWS, len(results.grid) + 1
    )
    for note in text.footnotes(results, metrics):
        print_wrapped(note)
    print_result()
    for sentence in digest(results).sentences:
        print_wrapped(sentence)
