"""The guard against running the network in single precision."""

import jax
import jax.numpy as jnp
from jaxtyping import PyTree


def require_float64(tree: PyTree) -> None:
    """Raise unless 64-bit mode is on and every floating array in `tree` is float64.

    In float32 the balance stalls at 0.002-0.3 MW. With 64-bit mode off, `jit` truncates its
    arguments without a word, so the check is made here, at trace time.
    """
    narrow = any(
        jnp.ndim(leaf) > 0 and jnp.issubdtype(leaf.dtype, jnp.floating) and leaf.dtype != jnp.float64
        for leaf in jax.tree.leaves(tree)
    )
    if narrow or jax.dtypes.canonicalize_dtype(jnp.float64) != jnp.float64:
        raise TypeError(
            "ALHN needs float64, but got float32 or found JAX's 64-bit mode off. Build the arrays, "
            "and call any outer jit, inside `with jax.enable_x64(True):`."
        )
