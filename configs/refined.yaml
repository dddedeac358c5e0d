# Commitment guided by prices, then local search, with a proven lower bound.
format_version: 1
extends: fast
commitment:
  method: priced
