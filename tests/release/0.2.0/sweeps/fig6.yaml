# The paper's Fig. 6: sum rate against received SIR, as the ring grows from 200 to 900 m.
system:
  placement: ring
  cells: 19
  measured_cells: 7
  antennas: 1000
  uplink_symbols: 40
  modulation: gaussian
  sp_power: 10
grid:
  ring_radius_m: 200:50:900
methods:
  - {method: tp-ls, label: TP LS}
  - {method: tp-evd, label: TP EVD}
  - {method: sp-ls, label: SP LS}
  # Gaussian data has no decisions to feed back.
  - {method: sp-iterative, modulation: 4-qam, label: SP iterative (4-QAM)}
  - {method: hybrid, partition: greedy, label: Hybrid}
samples: {drops: 1, blocks: 1000}
dashboard: fig6
