# Six points of `contest` with a downlink, which has the other half of each block.
# Schemes are tuned for both directions together, since the downlink alone wants no uplink data.
system:
  cells: 12
  wrap_around: true
  managed_cells: 12
  measured_cells: 12
  modulation: gaussian
  estimator: mmse
  combiner: mmse
  precoder: mmse
  pilot_assignment: greedy
  downlink_snr_db: 10
grid:
  uplink_symbols, users: [[16, 10], [50, 5], [150, 5]]
  fading: [iid, scattering]
methods:
  - {method: tp, label: TP, pilot_symbols: {best: [10, 12, 15, 22, 33]}}
  - method: sp
    label: SP
    sp_data: avoid-own
    sp_pilot_count: {best: [10, 16, 40]}
    data_fraction: {best: [0.05, 0.15]}
metrics: [rate_total, rate_dl]
skip_impossible: true
samples: {drops: 8, blocks: 40, prune: true}
baseline: TP
dashboard: {panels: [{kind: bars, metric: rate_total}, {kind: bars, metric: rate_dl}]}
