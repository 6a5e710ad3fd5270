"""Dashboards: which panels to draw. `spsim.results.report` draws them."""
