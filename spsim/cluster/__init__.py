"""This package runs shards on Ray. No other package imports Ray."""
