# The paper's Fig. 3: 16-QAM rate against the number of antennas, on the 800 m ring.
system: {placement: ring, modulation: 16-qam}
grid:
  antennas: [50, 100, 200, 500, 1000, 2000, 5000]
methods:
  - {method: tp-ls, label: TP LS}
  - {method: tp-evd, label: TP EVD}
  - {method: sp-ls, label: SP LS}
  - {method: sp-iterative, feedback: adaptive, label: SP iterative}
  - {method: sp-iterative, feedback: fixed, label: SP iterative (fixed)}
samples: {drops: 1, blocks: 10000}
dashboard: fig3
