# EMO-ALHN as Dieu and Ongsakul published it.
format_version: 2
commitment:
  method: emo # or guided, priced or milp
  min_up_down: true # repair minimum up and down times
  hot_start: true # start an hour early where that turns a cold start hot, and pays
  decommit: true # switch off units that the reserve does not need
  repair: false # change the commitment until it can be dispatched
  gap: 0.0001 # the share of the cost within which the milp method stops, and above which guided tries harder
  time_limit: null # seconds after which every method but emo returns its best
dispatch:
  rule: constant # or newton, or optax
  alpha: auto # α of eq. (17): a number, or auto
  alpha_price: auto # α_λ of eq. (18): a number, or auto
  sigma: 100
  beta: 0.001
  tolerance: 0.001 # ε, in MW
  max_iterations: 500000
  normalise_costs: false
  optimiser: sgd # under the optax rule, the optimiser that drives the neurons, at learning rate α
  optimiser_options: {}
  across_hours: interior # with ramps, stores or a grid. Or hopfield, or in_turn for eqs. (23)-(26)
  scenarios_per_call: auto # how many scenarios pricing and dispatch across hours send to the device at once
horizon:
  window: auto # hours kept from each rolling window; null solves all at once
  lookahead: 24
