"""A learned estimator: a small network shrinks the LS estimate in each direction of arrival.

`examples/train_estimator.py` writes its weights. It is told no covariance.
"""

from functools import cache
from pathlib import Path

import numpy as np

import spsim

WEIGHTS = Path(__file__).with_name("weights.npz")
NEIGHBOURS = range(-4, 5)


def spectra(block):
    """Return the own users' LS estimates by direction [block, direction, user], and features."""
    pilots = block.pilots[:, block.own]
    filters = pilots.conj().swapaxes(1, 2) / np.sum(abs(pilots) ** 2, axis=2)[:, None]
    ls = np.fft.fft(block.received @ filters, axis=1, norm="ortho")
    gains = block.gains[:, None, block.own]
    # The data symbols show from where the whole cell and its neighbours are heard.
    everyone = np.mean(abs(np.fft.fft(block.received, axis=1, norm="ortho")) ** 2, axis=2)
    powers = abs(ls) ** 2 / gains, everyone[..., None] / gains
    features = [np.roll(np.log1p(each), step, axis=1) for each in powers for step in NEIGHBOURS]
    return ls, np.stack(features, axis=-1)


def network(weights, features):
    """Return the factor from 0 to 1 for each direction, and the hidden layer."""
    hidden = np.tanh(features @ weights["first"] + weights["offset"])
    return 1 / (1 + np.exp(-hidden @ weights["second"])), hidden


@cache
def trained():
    if not WEIGHTS.exists():
        raise FileNotFoundError("there are no weights yet: run examples/train_estimator.py")
    return dict(np.load(WEIGHTS))


@spsim.receiver("learned", frame="tp", batched=True)
def receive(block, *, use_network=True):
    ls, features = spectra(block)
    factor = network(trained(), features)[0] if use_network else 1
    estimates = np.fft.ifft(ls * factor, axis=1, norm="ortho")
    # The matched filter, whose error power in a block falls with the estimate's strength.
    strength = np.sum(abs(estimates) ** 2, axis=1)
    matched = estimates.conj().swapaxes(1, 2) @ block.received[:, :, block.pilot_symbols :]
    return matched / strength[..., None], estimates, 1 / strength
