# Strategies for the hybrid's partition under local scattering, on seven wrapped cells.
system:
  wrap_around: true
  measured_cells: 7
  fading: scattering
  modulation: gaussian
grid:
  angle_spread_deg: [2, 5, 10, 20, 40]
methods:
  - {method: hybrid, partition: max-rate, label: max-rate}
  - {method: hybrid, partition: max-rate, use_overlaps: false, label: max-rate on gains}
  - {method: hybrid, partition: max-min, label: max-min}
  - {method: hybrid, partition: max-min, use_overlaps: false, label: max-min on gains}
  - {method: hybrid, partition: greedy, label: greedy}
  - {method: hybrid, partition: all-tp, label: all-tp}
metrics: [sum_rate_gmi, min_rate_gmi, sp_share]
samples: {drops: 60, blocks: 64}
baseline: max-rate on gains
dashboard: partitions-correlated
