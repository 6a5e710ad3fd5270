# The rates, their paired differences from TP's joint receiver, and the slots behind them.
panels:
  - metric: rate_gmi
    facets: [cells]
    x_scale: linear
    y_label: GMI rate (bits an element)
    styles:
      TP: {color: "0072B2", marker: circle, dash: dashed}
      TP joint: {color: "0072B2", marker: square, dash: solid}
      SP: {color: "D55E00", marker: circle, dash: dashed}
      SP joint: {color: "D55E00", marker: square, dash: solid}
      SP avoiding: {color: "009E73", marker: circle, dash: dashed}
      SP avoiding, joint: {color: "009E73", marker: square, dash: solid}
      Hybrid: {color: "666666", marker: diamond, dash: dotted}
  - {kind: differences, metric: rate_gmi, facets: [cells], x_scale: linear}
  - {kind: grid, methods: [TP, SP]}
