# Does a hybrid pay with the receivers of `contest`? It has MMSE combining here, greedy pilots,
# and SP users who avoid their own pilot. All cells are measured, so that one cell's gain at
# another's expense doesn't count.
system:
  cells: 12
  wrap_around: true
  managed_cells: 12
  measured_cells: 12
  modulation: gaussian
  combiner: mmse
  pilot_assignment: greedy
  sp_data: avoid-own
  data_fraction: {best: [0.05, 0.12, 0.25, 0.5]}
grid:
  pilot_symbols: [5, 7, 10, 15]
  uplink_symbols: [25, 50]
methods:
  - {method: hybrid, partition: max-rate, label: max-rate}
  - {method: hybrid, partition: max-min, label: max-min}
  - {method: hybrid, partition: greedy, label: greedy}
  - {method: tp, label: all-tp}
metrics: [rate_gmi, sp_share]
samples: {drops: 16, blocks: 8, prune: true}
baseline: all-tp
