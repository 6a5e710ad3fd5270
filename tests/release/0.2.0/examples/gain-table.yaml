# Gains from a file: three cells of two users, with three combiners.
system:
  placement: table
  gains: gains-3x2.csv
  power_control: none
  measured_cells: 3
  snr_db: 0
  coherence_symbols: 100
grid:
  antennas: [8, 16, 32, 64]
methods:
  - tp-ls
  - {method: tp-ls, combiner: zf}
  - {method: tp-ls, combiner: mmse}
  - sp-ls
