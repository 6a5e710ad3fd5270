"""Declares the parameters of an OFDM grid."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class OfdmParameters:
    """Holds the parameters that only an OFDM grid has."""
