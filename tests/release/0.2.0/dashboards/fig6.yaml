# Sum rate against the received SIR, and how many users the hybrid makes SP.
panels:
  - {metric: sum_rate, x: sir_rx_db}
  - {metric: sp_share, x: sir_rx_db}
