"""Minima and maxima with their corners rounded. Each becomes the hard one as the temperature falls.

Odds are taken in float32, which is faster. Their error is multiplied by the temperature, so it does not reach a bound.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float


def soft_min(values: Float[Array, "option unit"], temperature: Float[Array, " unit"]) -> Float[Array, " unit"]:
    """−T·log Σ exp(−value / T), which is never above the least value."""
    least = values.min(0)
    odds = jnp.exp(((least[None] - values) * (1 / temperature)[None]).astype(jnp.float32))
    return least - temperature * jnp.log(jnp.ones(len(values), jnp.float32) @ odds)


def soft_pair(
    one: Float[Array, " unit"], other: Float[Array, " unit"], temperature: Float[Array, " unit"]
) -> Float[Array, " unit"]:
    """The `soft_min` of two."""
    odds = jnp.exp((-jnp.abs(one - other) / temperature).astype(jnp.float32))
    return jnp.minimum(one, other) - temperature * jnp.log(1 + odds)


def rounded_plus(value: Float[Array, "*shape"], width: Float[Array, ""]) -> Float[Array, "*shape"]:
    """max(value, 0), with a slope that rises from 0 at −width to 1 at zero.

    The corner is rounded on the negative side, so what is free, like reserve or wind, is offered in full at a price
    of zero. The slope is stated outright, because JAX would halve it where `clip` ties.
    """
    inside = jnp.clip(value, -width, 0)
    slope = jax.lax.stop_gradient(1 + inside / width)
    return slope * value - jax.lax.stop_gradient(inside**2 / (2 * width))
