# The paper's Fig. 4: the CDF of the SINR over uniform drops, with 300 antennas.
system: {placement: uniform, antennas: 300}
methods:
  - {method: tp-ls, label: TP LS}
  - {method: sp-ls, label: SP LS}
  - {method: sp-iterative, feedback: adaptive, label: SP iterative}
  - {method: sp-iterative, feedback: fixed, label: SP iterative (fixed)}
samples: {drops: 10000, blocks: 100}
dashboard: fig4
