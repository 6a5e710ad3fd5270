"""From points to shards, and from their tallies back to finished points."""
