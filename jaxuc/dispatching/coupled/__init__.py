"""Dispatch across hours.

`dispatcher` is the way in. `layout` turns a commitment into a network, with `units`, `misses`, `pool` and `stores`, and
`calls` solves it. `diving` chooses among the stores' `modes`.
"""
