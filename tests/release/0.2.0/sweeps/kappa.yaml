# Theorem 1: with very many antennas, SP overtakes TP once the uplink is longer than κ.
system: {placement: ring, ring_radius_m: 700, antennas: 1e6, data_fraction: 0.5}
grid:
  uplink_symbols: [40, 50, 60, 70, 80, 100, 120, 140, 170, 200]
methods:
  - {method: tp-ls, label: TP LS}
  - {method: sp-ls, label: SP LS}
samples: {drops: 1, blocks: 10000}
dashboard: kappa
