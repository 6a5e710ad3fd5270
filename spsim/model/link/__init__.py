"""Turns an allocation and channels into the block that a station receives."""
