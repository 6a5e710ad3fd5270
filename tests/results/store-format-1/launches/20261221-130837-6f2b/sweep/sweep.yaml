name: format-1
seed: 1
system: {cells: 3, users: 2, placement: uniform, cell_radius_m: 1000.0, min_distance_m: 100.0,
  ring_radius_m: 800.0, ring_angle_deg: 0.0, path_loss_exponent: 3.0, shadowing_db: 0.0,
  power_control: inversion, measured_cells: 1, uplink_symbols: 16, snr_db: 10.0, modulation: 4-qam,
  pilot_reuse: 1, sp_reuse: auto, sp_pilots: dft, sp_power: 1.0, data_fraction: approx,
  iterations: 4, feedback: adaptive, combiner: mr, partition: greedy, sp_radius_m: 700.0,
  random_share: 0.5, node_limit: 20000}
grid:
  antennas: [10, 40]
methods:
- {method: tp-ls, label: tp-ls}
- {method: hybrid, label: hybrid}
samples: {drops: 4, blocks: 20}
baseline: tp-ls
dashboard:
  panels:
  - {kind: differences, metric: ber}
  - {kind: cdf}
  - {kind: map}
