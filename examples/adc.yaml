# TP and SP behind ADCs of 1, 3 and 8 bits.
plugins: [adc.py]
system:
  impairment: adc
  wrap_around: true
  antennas: 64
  uplink_symbols: 50
  modulation: gaussian
  combiner: mmse
grid:
  bits: [1, 3, 8]
methods:
  - {method: tp, pilot_symbols: 10, label: TP}
  - {method: sp, sp_data: avoid-own, data_fraction: {best: [0.2, 0.45, 0.7]}, label: SP}
metrics: [rate_gmi]
samples: {drops: 12, blocks: 8}
