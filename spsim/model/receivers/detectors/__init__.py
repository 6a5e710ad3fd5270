"""Detects symbols, given the received block and channel estimates."""
