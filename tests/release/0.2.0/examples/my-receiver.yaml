# A plug-in receiver beside two built-in ones, with its own parameter on the grid.
plugins: [my_receiver.py]
system: {placement: ring, antennas: 50, pilot_reuse: 3}
grid:
  loading: [0.01, 0.1, 1, 10]
methods:
  - tp-rzf
  - tp-ls
  - {method: tp-ls, combiner: zf}
samples: {blocks: 500}
