# Each strategy's gain over the baseline, and what it does with the first drop.
panels:
  - {kind: differences, metric: sum_rate}
  - {kind: differences, metric: min_rate}
  - {kind: bars, metric: sum_rate}
  - {kind: map}
