# The users' rates, each scheme's mean against TP's, and the first drop.
panels:
  - {kind: cdf, metric: rate_gmi}
  - {kind: differences, metric: rate_gmi, x: uplink_symbols}
  - {kind: map, methods: [Hybrid]}
