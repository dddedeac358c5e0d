format_version: 1
commitment:
  method: emo
  min_up_down: true
  hot_start: true
  decommit: true
  repair: false
  gap: 0.0001
  time_limit: null
dispatch:
  rule: constant
  alpha: 0.02
  alpha_price: auto
  sigma: 100
  beta: 0.001
  tolerance: 0.001
  max_iterations: 500000
  normalise_costs: false
  optimiser: sgd
  optimiser_options: []
horizon:
  window: auto
  lookahead: 24
