"""Loads users' own code, and lists it beside the built-in models."""
