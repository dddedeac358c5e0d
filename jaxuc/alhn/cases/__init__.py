"""Any case as a network, in pure JAX, so that it can be differentiated in the case's own figures.

`building` makes the `network` that holds those figures. `laying` turns it into neurons, with `units` and `boxes`, and
`reading` turns their outputs back into a schedule. On a grid, `limits` chooses the rows.
"""
