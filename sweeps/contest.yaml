# TP against SP and the hybrid, each tuned, from very short uplinks to long ones.
# Twelve wrapped cells leave every number of pilots with some contamination. A candidate is left
# out at a point where its pilots are fewer than the users, or don't fit in the uplink.
# `pilot_assignment: index` and `sp_data: plain` beat the values below at no point, so they are
# not among the candidates. In another network, add them to `best`.
system:
  cells: 12
  wrap_around: true
  managed_cells: 12
  measured_cells: 2
  modulation: gaussian
  estimator: mmse
  combiner: mmse
  pilot_assignment: greedy
grid:
  uplink_symbols: [12, 16, 25, 50, 150]
  users: [2, 5, 10]
  fading: [iid, scattering]
  snr_db: [10, -10]
methods:
  - method: tp
    label: TP
    pilot_symbols: {best: [2, 3, 5, 7, 10, 15, 22, 33, 50]}
    pilot_boost_db: {best: [-8, -4, 0, 4, 8, 12]}
  - method: tp-joint
    label: TP joint
    pilot_reuse: {best: [1, 3]}
    modulation: 64-qam
  - method: sp
    label: SP
    sp_data: avoid-own
    sp_pilot_count: {best: [2, 3, 5, 7, 10, 16, 30, 60]}
    data_fraction: {best: [0.05, 0.14, 0.35, 0.65, 0.85]}
  - method: sp-joint
    label: SP joint
    data_fraction: {best: [0.25, 0.5]}
    modulation: 16-qam
  - method: sp
    label: SP avoiding the cell's pilots
    sp_data: avoid-cell
    sp_pilot_count: {best: [2, 3, 5, 7, 10, 15, 25, 50]}
    data_fraction: {best: [0.05, 0.12, 0.28, 0.5, 0.75, 0.9]}
  - method: hybrid
    label: Hybrid
    partition: max-rate
    sp_data: avoid-own
    pilot_symbols: {best: [3, 5, 7, 10, 15, 33]}
    pilot_boost_db: {best: [0, 4]}
    data_fraction: 0.25
metrics: [rate_gmi]
skip_impossible: true
samples: {drops: 20, blocks: 8, prune: true}
baseline: TP
dashboard: contest-schemes
