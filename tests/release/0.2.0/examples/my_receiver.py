"""A receiver of your own: regularised zero forcing on the cell's LS estimates."""

import numpy as np

import spsim


@spsim.receiver("tp-rzf", frame="tp", inner_products=True)
def regularised_zero_forcing(block, *, loading=1.0):
    pilots = block.pilots[block.own]
    estimates = block.received @ pilots.conj().T / np.sum(abs(pilots) ** 2, axis=1)
    gram = estimates.conj().T @ estimates
    ridge = loading * block.antennas * np.diag(block.gains[block.own])
    combiner = np.linalg.solve(gram + ridge, estimates.conj().T)
    # The output must be scaled as the data is. Only this share of an estimate is the user's own.
    share = block.gains[block.own] * block.antennas / gram.diagonal().real
    scale = (combiner @ estimates).diagonal().real * share
    symbols = combiner @ block.received[:, block.pilot_symbols :] / scale[:, None]
    return symbols, estimates
