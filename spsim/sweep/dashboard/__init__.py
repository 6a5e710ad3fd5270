"""Dashboards: which panels to draw. `spsim.report` draws them."""
