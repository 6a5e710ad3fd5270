# SINR and bit errors against the first axis.
panels:
  - {metric: sinr_db}
  - {metric: ber}
