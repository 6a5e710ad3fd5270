# Your own pilot assignment and power rule, beside the built-in ones.
plugins: [my_pilots.py, my_powers.py]
system: {wrap_around: true, measured_cells: 7, pilot_symbols: 10, modulation: gaussian}
methods:
  - {method: tp, label: index}
  - {method: tp, pilot_assignment: greedy, label: greedy pilots}
  - {method: tp, pilot_assignment: quietest, label: my pilots}
  - {method: tp, powers: max-min, label: max-min powers}
  - {method: tp, powers: back-off, label: my powers}
metrics: [rate, min_rate]
samples: {drops: 50, blocks: 20}
baseline: index
