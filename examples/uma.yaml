# 3GPP's urban macrocell with sites 500 m apart, in dBm, with 8 × 8 antennas at each station.
metrics: [rate_gmi]
system:
  path_loss: 3gpp-uma
  cell_radius_m: 289
  min_distance_m: 35
  wrap_around: true
  tx_power_dbm: 23
  power_control: 0.5
  array: 8x8
  fading: scattering
  modulation: gaussian
  estimator: mmse
  combiner: mmse
methods:
  - {method: tp, label: TP}
  - {method: sp, label: SP, sp_data: avoid-own, data_fraction: 0.2}
samples: {drops: 20, blocks: 10}
