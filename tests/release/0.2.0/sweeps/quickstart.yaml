# TP, SP, iterative SP and hybrid against the number of antennas, in under a minute.
system: {placement: ring}
grid:
  antennas: [50, 100, 200, 300, 500, 1000]
methods: [tp-ls, sp-ls, sp-iterative, hybrid]
samples: {blocks: 5000}
