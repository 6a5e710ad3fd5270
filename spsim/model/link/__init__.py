"""Constellations, frames, and what a base station observes."""
