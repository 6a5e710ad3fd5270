# The running example of "Massive MIMO Networks", with all three combiners.
system:
  layout: square
  cells: 16
  wrap_around: true
  cell_radius_m: 176.7767     # squares of 250 m
  min_distance_m: 35
  users: 10
  antennas: 100
  path_loss_exponent: 3.76
  shadowing_db: 10
  power_control: none
  snr_db: -5.8                # 20 dBm over -94 dBm of noise, less 119.8 dB of loss at a corner
  uplink_symbols: 200
  coherence_symbols: 200
  fading: scattering
  angle_spread_deg: 10
  modulation: gaussian
  estimator: mmse
methods:
  - {method: tp, combiner: mr, label: MR}
  - {method: tp, combiner: zf, label: ZF}
  - {method: tp, combiner: mmse, label: M-MMSE}
metrics: [sum_rate_gmi]
samples: {drops: 300, blocks: 20}
