"""Decides what each user sends: its frame, its pilot and its power."""
