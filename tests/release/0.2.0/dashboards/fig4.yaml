# The distribution of the SINR over users and drops.
panels:
  - {kind: cdf}
  - {kind: bars, metric: sinr_p05_db}
