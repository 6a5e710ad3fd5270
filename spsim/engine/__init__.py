"""Running one shard. This is all that a worker needs, besides the layers below it."""
