"""Train the estimator in `learned/` with NumPy alone, and save its weights there."""

import sys
from pathlib import Path

import numpy as np

import spsim

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE / "learned"))
from learned_estimator import NEIGHBOURS, WEIGHTS, network, spectra  # noqa: E402


def gradients(weights, batch):
    """Return the NMSE on a batch, and its derivatives by the weights."""
    ls, features = spectra(batch)
    truth = np.fft.fft(batch.channels[:, :, batch.own], axis=1, norm="ortho")
    factor, hidden = network(weights, features)
    error, gains = factor * ls - truth, batch.gains[:, None, batch.own]
    outer = (2 * (error * ls.conj()).real / gains * factor * (1 - factor)).ravel() / error.size
    hidden, features = (each.reshape(outer.size, -1) for each in (hidden, features))
    inner = outer[:, None] * weights["second"] * (1 - hidden**2)
    slopes = {"first": features.T @ inner, "offset": inner.sum(axis=0), "second": outer @ hidden}
    return np.mean(abs(error) ** 2 / gains), slopes


def train(drops):
    rng, hidden, losses = np.random.default_rng(1), 16, []
    shapes = {"first": (2 * len(NEIGHBOURS), hidden), "offset": hidden, "second": hidden}
    weights = {name: rng.normal(0, 0.2, shape) for name, shape in shapes.items()}
    means, squares = dict.fromkeys(weights, 0), dict.fromkeys(weights, 0)
    sweep, samples = HERE / "learned-estimator.yaml", {"drops": drops, "blocks": 4}
    for step, batch in enumerate(spsim.blocks(sweep, method="LS", size=16, set=samples), 1):
        loss, slopes = gradients(weights, batch)
        losses.append(loss)
        for name, slope in slopes.items():  # Adam
            means[name] = 0.9 * means[name] + 0.1 * slope
            squares[name] = 0.99 * squares[name] + 0.01 * slope**2
            scale = np.sqrt(squares[name] / (1 - 0.99**step)) + 1e-8
            weights[name] -= 0.02 * means[name] / (1 - 0.9**step) / scale
    print(f"NMSE on the last batches: {10 * np.log10(np.mean(losses[-20:])):.1f} dB")
    np.savez(WEIGHTS, **weights)


if __name__ == "__main__":
    train(int(sys.argv[1]) if sys.argv[1:] else 2000)
