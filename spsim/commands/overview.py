"""A launch's results in the terminal."""

from spsim.commands.tables import show_table, tell_wrapped
from spsim.commands.terminal import counted, tell
from spsim.results.report import text
from spsim.results.report.digest import digest
from spsim.results.report.results import Results

_TABLE_ROWS = 40


def show_overview(results: Results) -> None:
    """The leading metrics with their notes, and the result in words."""
    metrics = results.headline_metrics()
    sizes = results.table[["drops", "blocks"]].drop_duplicates()
    assert results.launch is not None
    drops, blocks = map(int, sizes.iloc[0]) if len(sizes) == 1 else (0, 0)
    size = f"{counted(drops, 'drop')} of {counted(blocks, 'block')}, " if drops else ""
    tell_wrapped(f"{results.record.name}: launch {results.launch.id}, {size}95% intervals")
    show_table(
        text.overview(results, metrics, samples=not size), _TABLE_ROWS, len(results.grid) + 1
    )
    for note in text.footnotes(results, metrics):
        tell_wrapped(note)
    tell()
    for sentence in digest(results).sentences:
        tell_wrapped(sentence)
