"""What each command does. `spsim.cli` only reads their arguments."""
