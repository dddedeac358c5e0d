# For many scenarios of one fleet: shared prices, rounding, a quick descent, and a proven lower bound.
format_version: 2
extends: fast
commitment:
  method: guided
  gap: 0.03 # a scenario whose gap stays above this is handed to refined
