"""Runs one shard, from drops to tallies. A worker needs nothing above this package."""
