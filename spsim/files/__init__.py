"""Reads text and files as people write them. What they mean is decided elsewhere."""
