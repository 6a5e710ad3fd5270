# A plug-in channel model, with its own parameter on the grid.
plugins: [my_fading.py]
system: {fading: exponential, antennas: 32, modulation: gaussian, estimator: mmse, combiner: mmse}
grid:
  correlation: [0, 0.5, 0.8, 0.95]
methods: [tp, sp]
metrics: [rate_gmi]
samples: {drops: 30}
