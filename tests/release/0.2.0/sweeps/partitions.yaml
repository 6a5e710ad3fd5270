# Strategies for the hybrid's partition, on uniform drops in the setting of the paper's Fig. 6.
system:
  placement: uniform
  cells: 19
  measured_cells: 7
  antennas: 1000
  uplink_symbols: 40
  modulation: gaussian
  sp_power: 10
methods:
  - {method: hybrid, partition: greedy, label: greedy}
  - {method: hybrid, partition: optimal, label: optimal}
  - {method: hybrid, partition: max-rate, label: max-rate}
  - {method: hybrid, partition: max-min, label: max-min}
  - {method: hybrid, partition: kappa, label: kappa}
  - {method: hybrid, partition: distance, sp_radius_m: 800, label: distance}
  - {method: hybrid, partition: random, random_share: 0.25, label: random}
  - {method: hybrid, partition: all-tp, label: all-tp}
samples: {drops: 500, blocks: 10}
baseline: greedy
dashboard: partitions
