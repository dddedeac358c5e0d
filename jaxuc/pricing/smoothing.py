"""Minima and maxima with their corners rounded. Each becomes the hard one as the temperature falls.

Odds are taken in float32, which is faster. Their error is multiplied by the temperature, so it does not reach a bound.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

Scalar = Float[Array, ""]

FROZEN = 1e-10
"""The temperature of the hard dual, to rounding. Zero itself would be divided by."""

MOST_UNROLLED = 16
"""So many terms are summed one by one, in one fused loop. More go as an array, which is slower but compiles sooner."""

FEW_ROWS = 4
"""Up to so many rows, an hour's matrix is worked on term by term. More go through products and a factorisation."""


class Hinge(NamedTuple):
    """max(x, 0) with its corner rounded, its slope, and the curvature to expect, by `nearness`."""

    value: Float[Array, "*shape"]
    slope: Float[Array, "*shape"]
    bend: Float[Array, "*shape"]


def total(values: Float[Array, "..."]) -> Scalar:
    """The sum, in float64 whatever the values are: a climb compares totals that differ in their seventh digit."""
    return values.sum(dtype=jnp.float64)


def outer_sum(
    in_row: Float[ArrayLike, "row block"], weight: Float[Array, "hour block"]
) -> Float[Array, "hour row row"]:
    """Σ weight · a·aᵀ over the blocks' coefficients a. Float32 is enough to choose a direction."""
    in_row, single = jnp.asarray(in_row, jnp.float32), weight.astype(jnp.float32)
    return ((single[:, None] * in_row[None]) @ in_row.T).astype(weight.dtype)


def odds(advantage: Float[Array, "*shape"], temperature: Float[Array, "..."]) -> Float[Array, "*shape"]:
    """exp(advantage / T)."""
    return jax.lax.exp((advantage * (1 / temperature)).astype(jnp.float32))


def soft_min(
    options: Sequence[Float[Array, " unit"]], temperature: Float[Array, " unit"] | None
) -> Float[Array, " unit"]:
    """−T·log Σ exp(−option / T), which is never above the least. With no temperature, it is the least."""
    least = reduce(jax.lax.min, options)
    if temperature is None:
        return least
    summed = reduce(jax.lax.add, [odds(jax.lax.sub(least, option), temperature) for option in options])
    return least - temperature * jax.lax.log(summed).astype(least.dtype)


def soft_min_of_rows(
    values: Float[Array, "option unit"], temperature: Float[Array, " unit"] | None
) -> Float[Array, " unit"]:
    """The `soft_min` of many."""
    least = values.min(0)
    if temperature is None:
        return least
    return least - temperature * jnp.log(odds(least[None] - values, temperature[None]).sum(0)).astype(least.dtype)


def nearness(margin: Float[Array, "*shape"], band: Float[ArrayLike, "..."]) -> Float[Array, "*shape"]:
    """The curvature to expect of a MW that comes in as its margin crosses a band, centred on zero.

    The true curvature is 1 / band inside and zero outside, where it would give a step no warning of the band. This is
    about the mean curvature on the way to the band and across it.
    """
    return 1 / (band + jnp.maximum(jnp.abs(margin) - band / 2, 0))


def hinge(margin: Float[Array, "*shape"], temperature: Scalar) -> Hinge:
    """The slope rises from 0 at −temperature to 1 at zero.

    The corner is rounded on the negative side, so what is free, like reserve or wind, is offered in full at a price
    of zero.
    """
    inside = jnp.clip(margin, -temperature, 0)
    slope = 1 + inside * (1 / temperature)
    value = slope * margin - inside**2 * (0.5 / temperature)
    return Hinge(value, slope, nearness(margin + temperature / 2, temperature))


def centred_hinge(margin: Float[Array, "*shape"], temperature: Float[Array, "..."]) -> Hinge:
    """The slope is a half at zero, and the value is never below max(x, 0)."""
    value, slope, bend = hinge(margin - temperature / 2, temperature)
    return Hinge(value + temperature / 2, slope, bend)
