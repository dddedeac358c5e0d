"""Prices, self-schedules at those prices, and the lower bound that they prove. In JAX."""
