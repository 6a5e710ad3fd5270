"""Reads dashboards, which say what panels to draw. `spsim.results.report` draws them."""
