# The rate against the number of pilots, for TP, for both kinds of SP that avoid pilots, and for
# a genie that knows the channels. Twelve wrapped cells give every pilot count some contamination.
system:
  cells: 12
  wrap_around: true
  measured_cells: 12
  uplink_symbols: 50
  modulation: gaussian
  combiner: mmse
  pilot_assignment: greedy
grid:
  pilot_symbols, sp_pilot_count: [[5, 5], [7, 7], [10, 10], [15, 15], [20, 20], [30, 30], [40, 40]]
methods:
  - {method: tp, label: TP}
  - method: sp
    label: SP avoiding its own pilot
    sp_data: avoid-own
    data_fraction: {best: [0.02, 0.05, 0.1, 0.2, 0.35]}
  - method: sp
    label: SP avoiding its cell's pilots
    sp_data: avoid-cell
    data_fraction: {best: [0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9]}
  - {method: tp, label: TP with perfect CSI, estimator: perfect}
metrics: [rate_gmi]
samples: {drops: 10, blocks: 8, prune: true}
baseline: TP
