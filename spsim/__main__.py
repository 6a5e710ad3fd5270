"""`python -m spsim` is the `spsweep` command."""

from spsim.cli import main

main()
