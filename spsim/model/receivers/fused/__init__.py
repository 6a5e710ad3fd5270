"""Holds the fast paths, which estimate and detect in one step on the LS estimates' products."""
