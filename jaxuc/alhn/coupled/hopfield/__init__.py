"""The Hopfield-Lagrange network across hours: the paper's network, with a multiplier neuron for every constraint.

`neurons` has its data, `flow` its energy and dynamics, `rest` its neurons at rest for given prices, and `loop` steps
it. `chords` reads the steps from the state, with the linear algebra of `response`.
"""
