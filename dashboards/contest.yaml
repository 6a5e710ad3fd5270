# Who wins where, for a sweep with the labels TP, TP joint, SP and SP joint. Then the rates.
panels:
  - {kind: winners, metric: rate_gmi, methods: [TP, TP joint, SP, SP joint]}
  - {kind: winners, metric: rate_gmi_p05, methods: [TP, TP joint, SP, SP joint]}
  - {kind: winners, metric: rate_gmi}
  - {metric: rate_gmi, facets: [fading, users]}
