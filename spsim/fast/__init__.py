"""Compiled building blocks: the compiler's settings, small matrix products, random numbers."""
