"""A channel model of your own: exponential correlation between neighbouring antennas."""

import numpy as np

import spsim


@spsim.fading("exponential")
def exponential(link, *, correlation=0.5):
    a, antennas = link.steering(link.angle_deg), np.arange(link.antennas)
    return correlation ** abs(antennas[:, None] - antennas) * np.outer(a, a.conj())
