"""Prices, self-schedules at those prices, and the lower bound that they prove. In JAX.

Read from the top: `pricer` lowers the temperature, `climb` maximises the `dual` at each one, and the dual sums the
best responses of `units` and `boxes` to the prices of the `rows`. docs/method.md has the mathematics.
"""
