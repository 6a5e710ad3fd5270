# A plug-in partition beside the paper's, with its own parameter on the grid.
plugins: [my_strategy.py]
system: {antennas: 1000, uplink_symbols: 40, measured_cells: 7, sp_power: 10}
grid:
  threshold_db: -12:3:0
methods:
  - {method: hybrid, partition: loudest, label: loudest}
  - {method: hybrid, partition: greedy, label: greedy}
samples: {drops: 100, blocks: 5}
baseline: greedy
