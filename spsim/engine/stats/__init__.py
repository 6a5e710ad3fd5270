"""Turns detected symbols into sums that merge by addition, and those into metrics."""
