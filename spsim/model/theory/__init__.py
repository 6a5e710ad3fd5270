"""Closed forms for the SINR. `spsim.theory` gives the public ones."""
