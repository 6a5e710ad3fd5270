# SINR against the first axis, with its limit for many antennas dashed.
panels:
  - {metric: sinr_db, theory: limit_sinr_db}
