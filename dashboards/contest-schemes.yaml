# Who wins where: TP against SP, against avoid-cell, and against the hybrid. Then the rates.
panels:
  - {kind: winners, metric: rate_gmi, methods: [TP, TP joint, SP, SP joint]}
  - {kind: winners, metric: rate_gmi, methods: [TP, "SP avoiding the cell's pilots"]}
  - {kind: winners, metric: rate_gmi, methods: [TP, Hybrid]}
  - {metric: rate_gmi, facets: [users, snr_db, fading]}
