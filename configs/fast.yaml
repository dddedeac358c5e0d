# EMO repaired until feasible, and ALHN with steps read from the state.
format_version: 1
extends: paper
commitment:
  repair: true
dispatch:
  rule: newton
  max_iterations: 300
  normalise_costs: true # rescale by a power of ten, to the prices of tens per MWh that σ = 100 suits
