# TP against SP and the hybrid on a 5G slot, each tuned, from walking pace to 500 km/h.
# Rates are in bits for each resource element. Both joint receivers get the same eight rounds.
system:
  subcarriers: 24
  coherence_symbols: 336
  delay_spread_ns: 100
  users: 4
  antennas: 64
  snr_db: 0
  modulation: 64-qam
  estimator: mmse
  combiner: mmse
  iterations: 8
  leave_out: true
grid:
  speed_kmh: [3, 120, 300, 500]
  cells: [1, 7]
methods:
  - method: tp
    label: TP
    dmrs_symbols: {best: [1, 2, 3]}
    pilot_boost_db: {best: [0, 4]}
    pilot_reuse: {best: [1, 3]}
  - method: tp-joint
    label: TP joint
    dmrs_symbols: {best: [1, 2]}
    pilot_boost_db: {best: [1, 4]}
    pilot_reuse: {best: [1, 3]}
  - method: sp
    label: SP
    sp_reuse: 3
    data_fraction: {best: [0.4, 0.55, 0.7]}
    modulation: {best: [16-qam, 64-qam]}
  - method: sp-joint
    label: SP joint
    data_fraction: {best: [0.62, 0.75, 0.86]}
    modulation: {best: [16-qam, 64-qam]}
  - method: sp
    label: SP avoiding
    sp_data: avoid-cell
    sp_reuse: 3
    data_fraction: {best: [0.5, 0.65, 0.75, 0.85, 0.93]}
  - method: sp-joint
    label: SP avoiding, joint
    sp_data: avoid-cell
    data_fraction: {best: [0.55, 0.7, 0.85, 0.93, 0.98]}
  - method: hybrid
    label: Hybrid
    partition: max-rate
    data_fraction: 0.6
    pilot_boost_db: 3
    dmrs_symbols: {best: [1, 2, 3]}
    pilot_reuse: {best: [1, 3]}
metrics: [rate_gmi]
samples: {drops: 16, blocks: 2, prune: true}
baseline: TP joint
dashboard: mobility
