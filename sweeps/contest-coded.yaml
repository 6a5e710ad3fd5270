# Six points of `contest` with real codes. All users of a scheme share its best code rate.
system:
  cells: 12
  wrap_around: true
  managed_cells: 12
  estimator: mmse
  combiner: mmse
  pilot_assignment: greedy
  iterations: 6
grid:
  uplink_symbols, users: [[16, 10], [50, 5], [150, 5]]
  fading: [iid, scattering]
methods:
  - method: tp
    label: TP
    pilot_symbols: {best: [7, 10, 15, 22]}
    modulation: {best: [16-qam, 64-qam, 256-qam]}
    code_rate: {best: [0.35, 0.5, 0.65, 0.8]}
  - method: tp-joint
    label: TP turbo
    turbo: true
    pilot_symbols: {best: [10, 15]}
    modulation: {best: [16-qam, 64-qam, 256-qam]}
    code_rate: {best: [0.45, 0.6, 0.75]}
  - method: sp
    label: SP
    sp_data: avoid-own
    sp_pilot_count: {best: [10, 25]}
    data_fraction: {best: [0.14, 0.3]}
    modulation: {best: [4-qam, 16-qam, 64-qam]}
    code_rate: {best: [0.35, 0.5, 0.65, 0.8]}
  - method: sp-joint
    label: SP turbo
    turbo: true
    sp_data: avoid-own
    sp_pilot_count: 16
    data_fraction: 0.3
    modulation: {best: [4-qam, 16-qam, 64-qam]}
    code_rate: {best: [0.45, 0.6, 0.75]}
  - method: sp
    label: SP avoiding the cell's pilots
    sp_data: avoid-cell
    sp_pilot_count: {best: [10, 15]}
    data_fraction: 0.25
    modulation: {best: [16-qam, 64-qam, 256-qam]}
    code_rate: {best: [0.35, 0.5, 0.65, 0.8]}
metrics: [goodput]
skip_impossible: true
samples: {drops: 16, blocks: 8, prune: true}
baseline: TP
dashboard: {panels: [{kind: bars, metric: goodput}]}
