"""Estimates channels. Each estimator is one file."""
