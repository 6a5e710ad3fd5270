# Three points of `contest` on the downlink, which has the other half of each block.
system:
  cells: 12
  wrap_around: true
  managed_cells: 12
  measured_cells: 12
  modulation: gaussian
  estimator: mmse
  downlink_snr_db: 10
grid:
  uplink_symbols, users: [[16, 10], [50, 5], [150, 5]]
  fading: [iid, scattering]
methods:
  - {method: tp, label: TP, pilot_reuse: {best: [1, 3]}, precoder: {best: [zf, mmse]}}
  - {method: sp, label: SP, data_fraction: {best: [0.12, 0.35]}, precoder: {best: [zf, mmse]}}
metrics: [rate_dl]
skip_impossible: true
samples: {drops: 12, blocks: 60}
baseline: TP
dashboard: {panels: [{kind: bars, metric: rate_dl}]}
