"""A pilot assignment of your own: each user in turn takes the quietest pilot at its station."""

import numpy as np

import spsim


@spsim.pilots("quietest")
def quietest(drop):
    pilots = np.zeros(drop.shape, int)
    heard = np.zeros((len(drop.gains), drop.pilot_count))  # [station, pilot]
    for cell, user in np.ndindex(drop.shape):
        levels = heard[cell].copy()
        levels[pilots[cell, :user]] = np.inf  # no two users of a cell may share a pilot
        pilots[cell, user] = levels.argmin()
        heard[:, pilots[cell, user]] += drop.gains[:, cell, user]
    return pilots
