"""Places cells and users, and gives their gains, from a model or from a file."""
