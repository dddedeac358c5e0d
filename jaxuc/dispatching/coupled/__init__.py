"""Dispatch across hours.

`dispatcher` is the way in. `layout` turns a commitment into a network, with `misses` and `pool`, and `calls` solves it.
"""
