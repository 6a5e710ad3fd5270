"""Stores a launch's results, and turns them into tables, figures and verdicts."""
