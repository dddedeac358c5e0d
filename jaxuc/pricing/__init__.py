"""Prices, self-schedules at those prices, and the lower bound that they prove. In JAX.

Read from the top. `pricer` lowers the temperature for one scenario. `guide` does that once for a case, and then prices
each scenario with the `quick` kernel. Both `climb` the `dual`, by `lbfgs` steps that `curvature` shapes. The dual sums
the best responses of `units`, `boxes` and `stores` to the prices of the `rows`, the `tolls` on ramps and water values.
On a grid a `guess` finds the `shared` watch, and the dual is `posed` again as that grows, with `room` to spare.
docs/method.md has the mathematics.
"""
