"""Commitment heuristics, in NumPy. EMO's steps work in place on (hour, scenario, unit) arrays in merit order."""
