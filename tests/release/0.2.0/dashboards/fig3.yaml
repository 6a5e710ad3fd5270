# What the constellation carries, and its bit errors.
panels:
  - {metric: rate_qam, x_scale: log}
  - {metric: ber, x_scale: log}
