"""Linear algebra on one ramped unit's hours, vectorised over units.

Ramps join each hour only to the next, so a unit's Newton system is a ladder of conductances:
tridiagonal in time. It is eliminated by series and parallel sums, in which nothing cancels.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

Hourly = Float[Array, "hour unit"]


def earlier(values: Hourly) -> Hourly:
    """The value an hour before, or zero."""
    return jnp.pad(values[:-1], ((1, 0), (0, 0)))


def later(values: Hourly) -> Hourly:
    """The value an hour after, or zero."""
    return jnp.pad(values[1:], ((0, 1), (0, 0)))


class Chain(NamedTuple):
    """A factorised ladder: 1/pivot by hour, and the share of a change that passes to the next hour."""

    give: Hourly
    passes: Hourly


def factorise(ground: Hourly, link: Hourly) -> Chain:
    """Factorise Σ ground·p² + link·(p − p an hour before)²."""

    def eliminate(inherited: Array, hour: tuple[Array, Array]) -> tuple[Array, Array]:
        own, onward = hour[0] + inherited, hour[1]
        give = 1 / (own + onward)
        return own * onward * give, give

    _, give = jax.lax.scan(eliminate, jnp.zeros_like(ground[0]), (ground, later(link)))
    return Chain(give, later(link) * give)


def _recur(start: Hourly, factor: Hourly, reverse: bool) -> Hourly:
    def advance(carry: Array, hour: tuple[Array, Array]) -> tuple[Array, Array]:
        carry = hour[0] + hour[1] * carry
        return carry, carry

    return jax.lax.scan(advance, jnp.zeros_like(start[0]), (start, factor), reverse=reverse)[1]


def respond(chain: Chain, force: Hourly) -> Hourly:
    """Solve the ladder for these forces."""
    return _recur(chain.give * _recur(force, earlier(chain.passes), False), chain.passes, True)


def coupling(chain: Chain, now: Hourly, before: Hourly) -> Float[Array, "hour 2 hour 2"]:
    """Σ over units of B·M⁻¹·Bᵀ, where each hour has two rows of B: p, and now·p + before·(p an hour before).

    M⁻¹[s, t] is M⁻¹[t, t] times the product of `passes` from s to t. So between two adjacent blocks of
    hours the sum is one matrix product, and the blocks double in length until every pair is covered.
    """
    hours = len(now)
    diagonal = _recur(chain.give, chain.passes**2, True)
    reach = earlier(chain.passes)
    beside = reach * diagonal
    leaving = jnp.stack([jnp.ones_like(now), now + before * reach], 1)
    arriving = jnp.stack([beside, now * beside + before * earlier(diagonal)], 1)

    index = jnp.arange(hours)

    def merge(level: Array, carry: tuple[Array, ...]) -> tuple[Array, ...]:
        lower, leaves, arrives, through = carry
        block = index >> level
        second = block % 2 == 1
        pairs = jnp.repeat(jnp.repeat(second[:, None] & (block[:, None] == block[None] + 1), 2, 0), 2, 1)
        product = arrives.reshape(2 * hours, -1) @ leaves.reshape(2 * hours, -1).T
        other = through[jnp.minimum(index ^ (1 << level), hours - 1)]
        leaves = leaves * jnp.where(second[:, None], 1, other)[:, None]
        arrives = arrives * jnp.where(second[:, None], other, 1)[:, None]
        return jnp.where(pairs, product, lower), leaves, arrives, through * other

    first = (jnp.zeros((2 * hours, 2 * hours)), leaving, arriving, reach)
    lower = jax.lax.fori_loop(0, (hours - 1).bit_length(), merge, first)[0].reshape(hours, 2, hours, 2)
    mixed = now * diagonal + before * beside
    same = jnp.stack([diagonal, mixed, mixed, now * mixed + before * arriving[:, 1]], 1) @ jnp.ones(now.shape[1])
    return lower + lower.transpose(2, 3, 0, 1) + block_diagonal(same.reshape(hours, 2, 2))


def block_diagonal(blocks: Float[Array, "hour 2 2"]) -> Float[Array, "hour 2 hour 2"]:
    """The matrix with one block for each hour."""
    return blocks[:, :, None] * jnp.eye(len(blocks))[:, None, :, None]
