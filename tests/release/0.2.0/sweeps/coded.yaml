# Block errors against the number of antennas, with 100 bits for each user and block.
system:
  placement: ring
  cells: 12
  wrap_around: true
  managed_cells: 12
  payload_bits: 100
  modulation: 4-qam
grid:
  antennas: [12, 16, 20, 24, 28, 34, 48, 64, 90, 128]
methods:
  - {method: tp, pilot_reuse: 3, combiner: mmse, label: TP}
  - {method: sp, data_fraction: 0.35, combiner: zf, label: SP}
  - {method: hybrid, partition: max-min, data_fraction: 0.35, combiner: zf, label: Hybrid}
  - {method: tp-joint, pilot_reuse: 3, turbo: true, iterations: 8, label: TP turbo}
  - {method: sp-joint, data_fraction: 0.45, turbo: true, iterations: 8, label: SP turbo}
metrics: [bler, goodput]
samples: {blocks: 3000}
dashboard: coded
