# Channels from a file. Make it first, with `python examples/make_channels.py`.
system: {channels: channels.npy, measured_cells: 3, modulation: 64-qam, combiner: zf}
grid:
  antennas: [4, 8, 16, 32, 64]
methods: [tp, sp, {method: hybrid, partition: max-rate, label: hybrid}]
metrics: [rate_gmi, rate_gmi_p05]
