# TP against SP and the hybrid, each tuned, from very short uplinks to long ones.
# Twelve wrapped cells leave every reuse pattern with contamination.
system: {cells: 12, wrap_around: true, managed_cells: 12}
grid:
  uplink_symbols: [12, 16, 25, 50, 150]
  users: [2, 5, 10]
  fading: [iid, scattering]
methods:
  - method: tp
    label: TP
    pilot_reuse: {best: [1, 3, 4]}
    modulation: {best: [16-qam, 64-qam, 256-qam]}
    estimator: {best: [ls, mmse]}
    combiner: {best: [zf, mmse]}
  - method: tp-joint
    label: TP joint
    pilot_reuse: {best: [1, 3, 4]}
    modulation: {best: [16-qam, 64-qam, 256-qam]}
  - method: sp
    label: SP
    data_fraction: {best: [0.12, 0.22, 0.35, 0.55]}
    modulation: {best: [4-qam, 16-qam, 64-qam]}
    estimator: {best: [ls, mmse]}
    combiner: {best: [zf, mmse]}
  - method: sp-joint
    label: SP joint
    data_fraction: {best: [0.12, 0.22, 0.35, 0.55]}
    modulation: {best: [4-qam, 16-qam, 64-qam]}
  - method: hybrid
    label: Hybrid
    partition: max-rate
    estimator: mmse
    pilot_reuse: {best: [1, 3]}
    data_fraction: {best: [0.2, 0.4]}
    modulation: {best: [16-qam, 64-qam, 256-qam]}
    combiner: {best: [zf, mmse]}
metrics: [rate_gmi, rate_gmi_p05]
skip_impossible: true
samples: {drops: 40, blocks: 8}
baseline: TP
dashboard: contest
