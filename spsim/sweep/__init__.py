"""Turns a sweep file into validated points. Nothing here starts any work."""
