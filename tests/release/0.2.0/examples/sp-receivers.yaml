# Every receiver for pure SP, on the 800 m ring.
system: {placement: ring}
grid:
  antennas: [100, 400]
  modulation: [4-qam, 16-qam]
methods:
  - sp-ls
  - {method: sp-ls, combiner: zf}
  - {method: sp-ls, combiner: mmse}
  - sp-iterative
  - sp-joint
samples: {blocks: 1000}
