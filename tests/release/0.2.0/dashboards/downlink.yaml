# Both directions together and apart, and the worst users of the downlink.
panels:
  - {metric: rate_total}
  - {metric: rate_gmi}
  - {metric: rate_dl}
  - {metric: rate_dl_p05}
  - {kind: differences, metric: rate_total}
