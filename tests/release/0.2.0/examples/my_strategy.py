"""A partition of your own: SP for the users whom another base station hears loudly."""

import numpy as np

import spsim


@spsim.strategy("loudest")
def loudest(drop, *, threshold_db=-6.0):
    cells = np.arange(drop.shape[0])
    gains = drop.gains[:, cells]  # [station, cell, user], all of them managed
    own = gains[cells, cells]
    gains[cells, cells] = 0
    leak = gains.max(axis=0) / own
    return drop.best(leak, leak > 10 ** (threshold_db / 10))
