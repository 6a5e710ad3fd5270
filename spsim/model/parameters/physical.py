"""Declares the parameters that describe a network in physical units."""

from dataclasses import dataclass

from spsim.files.kinds import Number
from spsim.model.parameters.base import network


@dataclass(frozen=True, kw_only=True)
class PhysicalParameters:
    """Holds powers in dBm, path loss in dB, heights and the shape of the array."""

    carrier_ghz: float = network(3.5, Number(0.5, 100), "The carrier frequency, in GHz.")
