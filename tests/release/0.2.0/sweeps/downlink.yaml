# TP, SP and two hybrids in both directions, with matched filters, against the number of antennas.
system: {placement: uniform, measured_cells: 7, modulation: gaussian, downlink_snr_db: 10}
grid:
  antennas: [32, 64, 128, 256, 512, 1024]
methods:
  - {method: tp, label: TP}
  - {method: sp, label: SP}
  - {method: hybrid, partition: max-rate, label: Hybrid for the uplink}
  - {method: hybrid, partition: max-rate, downlink_weight: 1, label: Hybrid for the downlink}
metrics: [rate_total, rate_gmi, rate_dl]
samples: {drops: 100, blocks: 100}
baseline: TP
dashboard: downlink
