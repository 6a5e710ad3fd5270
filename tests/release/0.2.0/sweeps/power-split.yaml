# The data share of an SP user's power, around the 0.353 that (31) gives for 300 antennas.
system: {placement: ring, antennas: 300}
grid:
  data_fraction: 0.1:0.05:0.8
methods:
  - {method: sp-ls, label: SP LS}
  - {method: sp-iterative, label: SP iterative}
  - {method: sp-ls, data_fraction: approx, label: SP LS at (31)}
samples: {drops: 1, blocks: 10000}
dashboard: power-split
