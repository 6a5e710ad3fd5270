"""Declares the parameters of each further model, as a base class of `Settings`."""
