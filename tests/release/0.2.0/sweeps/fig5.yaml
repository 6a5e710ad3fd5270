# The paper's Fig. 5: BER against the users in a cell, with 50 antennas for each.
system: {placement: uniform, antennas_per_user: 50, uplink_symbols: 70}
grid:
  users: 1:10
methods:
  - {method: tp-ls, label: TP LS}
  - {method: tp-evd, label: TP EVD}
  - {method: sp-ls, label: SP LS}
  - {method: sp-iterative, feedback: adaptive, label: SP iterative}
  - {method: sp-iterative, feedback: fixed, label: SP iterative (fixed)}
samples: {drops: 10000, blocks: 1}
dashboard: fig5
