"""Cells, user placements and large-scale gains."""
