"""This package cuts points into shards, and merges the shards' tallies into finished points."""
