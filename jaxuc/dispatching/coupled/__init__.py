"""Dispatch across hours.

`dispatcher` is the way in. `layout` turns a commitment into a network, with `units`, `misses`, `merit`, `pool` and
`stores`, and `calls` has it `solved` by one of the `methods`. `diving` chooses among the stores' `modes`, and
`settling` among loose prices. On a grid, `securing` repeats the dispatch until its `slots` hold every limit that binds.
"""
