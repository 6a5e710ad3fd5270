# TP against SP and the hybrid, each tuned, in the cell-free network of Demir, Björnson and
# Sanguinetti (2021): 100 stations of 4 antennas and 40 users on a wrapped square kilometre.
# Local processing adds up a user's 16 strongest stations; more would add next to nothing.
system:
  layout: cell-free
  modulation: gaussian
  estimator: mmse
  combiner: mmse
  pilot_assignment: greedy
grid:
  processing, serving: [[central, all], [local, 16]]
  uplink_symbols, coherence_symbols: [[20, 20], [200, 200]]
methods:
  - method: tp
    label: TP
    pilot_symbols: {best: [2, 3, 4, 6, 10, 14, 20, 30]}
  - method: sp
    label: SP
    data_fraction: {best: [0.2, 0.35, 0.5, 0.65]}
  - method: sp
    label: SP avoiding its pilot
    sp_data: avoid-own
    sp_pilot_count: {best: [2, 3, 5, 8, 14, 20]}
    data_fraction: {best: [0.08, 0.15, 0.3]}
  - method: hybrid
    label: Hybrid
    sp_data: {best: [plain, avoid-own]}
    pilot_symbols: {best: [3, 4, 10, 20]}
    sp_users: {best: [1, 4]}
    data_fraction: 0.3
metrics: [rate_gmi, rate_gmi_p05]
skip_impossible: true
samples: {drops: 40, blocks: 48, prune: true}
baseline: TP
dashboard: cell-free
