# Block errors against the number of antennas, with 200 bits for each user and block.
system: {placement: uniform, payload_bits: 200, modulation: 16-qam}
grid:
  antennas: [16, 24, 32, 48, 64, 96, 128, 192, 256]
methods:
  - {method: tp, pilot_reuse: 3, estimator: mmse, combiner: mmse, label: TP}
  - {method: sp, data_fraction: 0.35, estimator: mmse, combiner: zf, label: SP}
  - {method: hybrid, partition: max-min, estimator: mmse, combiner: zf, label: Hybrid}
  - {method: tp-joint, pilot_reuse: 3, turbo: true, iterations: 6, label: TP turbo}
  - {method: sp-joint, data_fraction: 0.45, turbo: true, iterations: 6, label: SP turbo}
metrics: [bler, goodput]
samples: {drops: 300, blocks: 20}
dashboard: coded
