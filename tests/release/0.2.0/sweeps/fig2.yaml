# The paper's Fig. 2: SINR against the number of antennas, on the 800 m ring.
system: {placement: ring}
grid:
  antennas: [50, 100, 200, 300, 500, 700, 1000]
methods:
  - {method: tp-ls, label: TP LS}
  - {method: tp-evd, label: TP EVD}
  - {method: sp-ls, label: SP LS}
  - {method: sp-iterative, feedback: adaptive, label: SP iterative}
  - {method: sp-iterative, feedback: fixed, label: SP iterative (fixed)}
samples: {drops: 1, blocks: 10000}
dashboard: fig2
