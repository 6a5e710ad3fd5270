# Three points of `contest` with real codes. All users of a scheme share its best code rate.
system: {cells: 12, wrap_around: true, managed_cells: 12, estimator: mmse}
grid:
  uplink_symbols, users: [[16, 10], [50, 5], [150, 5]]
  fading: [iid, scattering]
methods:
  - method: tp
    label: TP
    combiner: mmse
    pilot_reuse: {best: [1, 3]}
    modulation: {best: [16-qam, 64-qam, 256-qam]}
    code_rate: {best: [0.35, 0.5, 0.65, 0.8]}
  - method: tp-joint
    label: TP turbo
    turbo: true
    iterations: 6
    pilot_reuse: 3
    modulation: {best: [64-qam, 256-qam]}
    code_rate: {best: [0.65, 0.8]}
  - method: sp
    label: SP
    combiner: {best: [zf, mmse]}
    data_fraction: {best: [0.22, 0.4]}
    modulation: {best: [4-qam, 16-qam, 64-qam]}
    code_rate: {best: [0.35, 0.5, 0.65]}
  - method: sp-joint
    label: SP turbo
    turbo: true
    iterations: 6
    data_fraction: 0.5
    modulation: {best: [4-qam, 16-qam, 64-qam]}
    code_rate: {best: [0.4, 0.55, 0.7]}
metrics: [goodput]
skip_impossible: true
samples: {drops: 20, blocks: 8}
baseline: TP
dashboard: {panels: [{kind: bars, metric: goodput}]}
