# EMO-ALHN as Dieu and Ongsakul published it.
format_version: 1
commitment:
  method: emo
  min_up_down: true # repair minimum up and down times
  hot_start: true # start an hour early where that turns a cold start hot, and pays
  decommit: true # switch off units that the reserve does not need
  repair: false # change the commitment until it can be dispatched
dispatch:
  rule: constant
  alpha: auto # α of eq. (17): a number, or auto
  alpha_price: auto # α_λ of eq. (18): a number, or auto
  sigma: 100
  beta: 0.001
  tolerance: 0.001 # ε, in MW
  max_iterations: 500000
  normalise_costs: false
