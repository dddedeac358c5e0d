"""Descent on many commitments at once, by each unit's best schedule against the rest. It begins in `rounds`.

No sum runs across scenarios, and none is left to a matrix product, so no scenario's result depends on its neighbours.
A *cell* is one hour of one scenario, in that order.
"""
