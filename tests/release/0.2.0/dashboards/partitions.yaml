# Each strategy's gain over the baseline, who gains and who pays, and the first drop.
panels:
  - {kind: differences, metric: sum_rate}
  - {kind: differences, metric: min_rate}
  - {kind: bars, metric: sum_rate}
  - {kind: users, metric: rate, difference: true}
  - {kind: map}
