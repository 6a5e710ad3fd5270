# The downlink of `book-example`. The uplink is cut to its ten pilots and one data symbol.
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
  downlink_snr_db: -5.8
  measured_cells: 16
  uplink_symbols: 11
  coherence_symbols: 200
  fading: scattering
  angle_spread_deg: 10
  modulation: gaussian
  estimator: mmse
methods:
  - {method: tp, precoder: mr, label: MR}
  - {method: tp, precoder: zf, label: ZF}
  - {method: tp, precoder: mmse, label: M-MMSE}
metrics: [sum_rate_dl]
samples: {drops: 16, blocks: 60}
