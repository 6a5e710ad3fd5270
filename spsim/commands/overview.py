"""A launch's results in the terminal."""

from spsim.commands import terminal
from spsim.commands.terminal import tell
from spsim.report import text
from spsim.report.results import Results

_TABLE_ROWS = 40


def show_overview(results: Results) -> None:
    """The leading metrics, with their notes."""
    metrics = results.headline_metrics()
    assert results.launch is not None
    tell(f"{results.record.name}: launch {results.launch.id}, with 95% intervals")
    terminal.show_table(text.overview(results, metrics), _TABLE_ROWS)
    for note in text.footnotes(results, metrics):
        tell(note)
