"""The immutable problem, settings and results, and the cost and limit formulas. NumPy only."""
