# Block errors, and the bits that arrive.
panels:
  - {metric: bler}
  - {metric: goodput}
