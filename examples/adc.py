"""An impairment of your own: an ADC with few bits on each antenna's I and Q."""

import numpy as np
from scipy import optimize, stats

import spsim


def best_step(levels):
    """Return the step of the uniform quantiser with the least error on N(0, 1), and its gain."""
    x = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)

    def error(log_step):
        return np.mean((quantise(x, np.exp(log_step), levels) - x) ** 2)

    step = np.exp(optimize.minimize_scalar(error, bounds=np.log([1 / levels, 12 / levels])).x)
    return step, np.mean(quantise(x, step, levels) * x)


def quantise(x, step, levels):
    return step * (np.clip(np.floor(x / step), -levels / 2, levels / 2 - 1) + 0.5)


STEPS = {bits: best_step(2**bits) for bits in range(1, 13)}


@spsim.impairment("adc")
def adc(block, *, bits=3):
    step, gain = STEPS[bits]
    # The gain control knows the mean power in each symbol, which differs between pilots and data.
    sent = abs(block.pilots) ** 2 + block.data_amplitude[:, None] ** 2 * block.data_mask
    rms = np.sqrt((block.gains @ sent + block.noise_power) / 2)
    y = block.received / rms
    # Dividing by the quantiser's gain keeps the signal at the level that the receivers expect.
    return (quantise(y.real, step, 2**bits) + 1j * quantise(y.imag, step, 2**bits)) * rms / gain
