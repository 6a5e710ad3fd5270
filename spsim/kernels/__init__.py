"""Holds the compiled building blocks. Vector instructions are used here, and nowhere else."""
