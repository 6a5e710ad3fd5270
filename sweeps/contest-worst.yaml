# Six points of `contest`, with each scheme tuned for the rate of the worst 5% of users.
# A percentile needs many more blocks in each drop than a mean does.
system:
  cells: 12
  wrap_around: true
  managed_cells: 12
  measured_cells: 3
  modulation: gaussian
  estimator: mmse
  combiner: mmse
  pilot_assignment: greedy
grid:
  uplink_symbols, users: [[16, 10], [50, 5], [150, 5]]
  fading: [iid, scattering]
methods:
  - {method: tp, label: TP, pilot_symbols: {best: [7, 10, 12, 15, 22, 33, 45]}}
  - method: sp
    label: SP
    sp_data: avoid-own
    sp_pilot_count: {best: [10, 16, 40]}
    data_fraction: {best: [0.14, 0.3]}
  - method: sp
    label: SP avoiding the cell's pilots
    sp_data: avoid-cell
    sp_pilot_count: {best: [12, 25]}
    data_fraction: {best: [0.15, 0.35]}
  - method: hybrid
    label: Hybrid
    partition: max-min
    sp_data: avoid-own
    data_fraction: 0.25
    pilot_symbols: {best: [10, 15, 22]}
metrics: [rate_gmi_p05, rate_gmi]
skip_impossible: true
samples: {drops: 32, blocks: 64, prune: true}
baseline: TP
dashboard: {panels: [{kind: bars, metric: rate_gmi_p05}]}
