# TP, SP and hybrid, each with every combiner, and the joint receivers, with pilot overhead counted.
# All users send at equal power. Receivers that decide on symbols gain most from small
# constellations, and the others from large ones, so the modulation is swept too.
system: {placement: uniform}
grid:
  uplink_symbols: [40, 60, 100, 200]
  antennas: [100, 400]
  modulation: [4-qam, 16-qam, 64-qam]
methods:
  - {method: tp-ls, pilot_reuse: 1, combiner: mr, label: TP reuse 1 MR}
  - {method: tp-ls, pilot_reuse: 1, combiner: zf, label: TP reuse 1 ZF}
  - {method: tp-ls, pilot_reuse: 1, combiner: mmse, label: TP reuse 1 MMSE}
  - {method: tp-ls, pilot_reuse: 3, combiner: mr, label: TP reuse 3 MR}
  - {method: tp-ls, pilot_reuse: 3, combiner: zf, label: TP reuse 3 ZF}
  - {method: tp-ls, pilot_reuse: 3, combiner: mmse, label: TP reuse 3 MMSE}
  - {method: tp-ls, pilot_reuse: 7, combiner: mr, label: TP reuse 7 MR}
  - {method: tp-ls, pilot_reuse: 7, combiner: zf, label: TP reuse 7 ZF}
  - {method: tp-ls, pilot_reuse: 7, combiner: mmse, label: TP reuse 7 MMSE}
  - {method: sp-ls, combiner: mr, label: SP MR}
  - {method: sp-ls, combiner: zf, label: SP ZF}
  - {method: sp-ls, combiner: mmse, label: SP MMSE}
  - {method: hybrid, partition: max-rate, combiner: mr, label: Hybrid MR}
  - {method: hybrid, partition: max-rate, combiner: zf, label: Hybrid ZF}
  - {method: hybrid, partition: max-rate, combiner: mmse, label: Hybrid MMSE}
  - {method: sp-iterative, label: SP iterative}
  - {method: sp-joint, label: SP joint}
  - {method: tp-joint, pilot_reuse: 1, label: TP reuse 1 joint}
  - {method: tp-joint, pilot_reuse: 3, label: TP reuse 3 joint}
samples: {drops: 100, blocks: 20}
baseline: TP reuse 3 MMSE
dashboard: fair-contest
