"""A power rule of your own: users whose predicted SINR is above a target back off."""

import numpy as np

import spsim


@spsim.powers("back-off")
def back_off(drop, *, target_db=6.0):
    p = np.ones(drop.shape)
    for _ in range(20):
        p = np.minimum(p * np.sqrt(10 ** (target_db / 10) / drop.predicted_sinr(p)), 1)
    return p
