"""Keeps shards and the results of launches on disk. `docs/store.md` gives the format."""
