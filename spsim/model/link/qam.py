"""Defines square QAM of unit power. Each axis has √P equally spaced levels with Gray labels."""

from functools import cache

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.symbols import Levels


def levels(order: int) -> Array:
    """Return the values on one axis, in rising order."""
    side = round(order**0.5)
    return np.asarray((np.arange(side) - (side - 1) / 2) * np.sqrt(6 / (order - 1)))


def grid(order: int) -> Levels:
    """Return the levels in the form that compiled code takes."""
    return Levels((6 / (order - 1)) ** 0.5, order**0.5 - 1)


def decide(symbols: Array, order: int) -> Array:
    """Return the constellation point nearest to each symbol, which is the paper's η."""
    values = levels(order)
    edges = (values[1:] + values[:-1]) / 2
    real, imaginary = (values[np.searchsorted(edges, p)] for p in (symbols.real, symbols.imag))
    return np.asarray(real + 1j * imaginary)


@cache
def _information_table(order: int) -> tuple[Array, Array]:
    """Return ln SINR and ln I, by Gauss–Hermite quadrature on one axis."""
    sinr = 10 ** (np.arange(-400, 451) / 100)
    nodes, weights = np.polynomial.hermite.hermgauss(64)
    values = levels(order)
    loss = np.zeros(sinr.size)
    for sent in values[: values.size // 2]:  # the other half mirrors this one
        distance = np.sqrt(sinr)[:, None, None] * (sent - values)
        loss += np.log2(np.exp(-distance * (distance + 2 * nodes[:, None])).sum(-1)) @ weights
    information = np.log2(order) - 4 * loss / (values.size * np.sqrt(np.pi))
    return np.log(sinr), np.log(information)


def mutual_information(sinr: Array, order: int) -> Array:
    """Return the bits a symbol that equally likely points carry in Gaussian noise."""
    x, y = _information_table(order)
    # Below the table, the information is proportional to the SINR.
    return np.asarray(np.exp(np.interp(np.log(sinr), x, y)) * np.minimum(sinr / np.exp(x[0]), 1))
