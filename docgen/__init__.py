"""Generates the manual's table of features, and builds the manual into a site."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
