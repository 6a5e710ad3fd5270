# Bit errors against the first axis.
panels:
  - {metric: ber, scale: log}
