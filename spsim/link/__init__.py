"""Constellations, frames, the channel sampler, and what a base station observes."""
