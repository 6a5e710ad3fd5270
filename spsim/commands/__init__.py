"""This package carries out the commands. `spsim.cli` only reads their arguments."""
