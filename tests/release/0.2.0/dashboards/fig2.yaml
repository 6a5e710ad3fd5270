# SINR against the first axis, with the finite-M prediction dashed.
panels:
  - {metric: sinr_db, x_scale: linear, theory: theory_sinr_db}
  - {metric: nmse_db, x_scale: linear}
