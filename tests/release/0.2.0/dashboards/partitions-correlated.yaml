# What the overlaps are worth for the sum and for the weakest user, and who is made SP.
panels:
  - {kind: differences, metric: sum_rate_gmi}
  - {metric: sum_rate_gmi}
  - {metric: min_rate_gmi}
  - {metric: sp_share}
