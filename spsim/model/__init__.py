"""The radio system, written to be read with the paper open."""
