"""Indexing in a kernel, without XLA's checks."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


def rows_at(table: ArrayLike, which: ArrayLike) -> Array:
    """`table[which]`, for indices that are known to be in range and not negative."""
    return jnp.asarray(table).at[which].get(mode="promise_in_bounds", wrap_negative_indices=False)
