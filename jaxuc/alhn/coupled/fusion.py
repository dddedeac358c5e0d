"""Keeping XLA from fusing what it then cannot vectorise."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jaxtyping import Array


def stored(values: Array) -> Array:
    """The same values, written to memory rather than worked out afresh inside each loop that reads them."""
    return jax.lax.optimization_barrier(values)


def end_to_end(parts: Sequence[Array]) -> Array:
    """One flat array, made by plain copies. Fused into a loop, the choice of part would be made for each element."""
    return stored(jnp.concatenate([stored(stored(part).ravel()) for part in parts]))
