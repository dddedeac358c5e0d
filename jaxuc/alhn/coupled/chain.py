"""Linear algebra on one ramped unit's hours, vectorised over units.

Ramps join each hour only to the next, so a unit's Newton matrix M is tridiagonal in time, like that of a ladder of
conductances. It is eliminated by series and parallel sums, in which nothing cancels.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

Hourly = Float[Array, "hour unit"]
ByRow = Float[Array, "hour row unit"]
RowMatrix = Float[Array, "hour*row hour*row"]


def earlier(values: Hourly) -> Hourly:
    """The value an hour before, or zero."""
    return jnp.pad(values[:-1], ((1, 0), (0, 0)))


def later(values: Hourly) -> Hourly:
    """The value an hour after, or zero."""
    return jnp.pad(values[1:], ((0, 1), (0, 0)))


class Chain(NamedTuple):
    """A factorised M. `give` is 1/pivot, and `passes` the share of a change that passes on to the next hour."""

    give: Hourly
    passes: Hourly


def factorise(ground: Hourly, link: Hourly) -> Chain:
    """Factorise the M for which pᵀMp = Σ ground·p² + link·(p − p an hour before)²."""

    def eliminate(inherited: Array, hour: tuple[Array, Array]) -> tuple[Array, Array]:
        to_ground, onward = hour
        own = to_ground + inherited  # in parallel with all earlier hours
        give = 1 / (own + onward)
        return own * onward * give, give  # the next hour sees `own` in series with the link

    _, give = jax.lax.scan(eliminate, jnp.zeros_like(ground[0]), (ground, later(link)))
    return Chain(give, passes=later(link) * give)


def _accumulate(terms: Hourly, factors: Hourly, *, reverse: bool) -> Hourly:
    """Each hour's term, plus its factor times the result for the hour before (or in `reverse`, after)."""

    def advance(carried: Array, hour: tuple[Array, Array]) -> tuple[Array, Array]:
        term, factor = hour
        result = term + factor * carried
        return result, result

    return jax.lax.scan(advance, jnp.zeros_like(terms[0]), (terms, factors), reverse=reverse)[1]


def respond(chain: Chain, force: Hourly) -> Hourly:
    """M⁻¹·force, by one sweep forward and one back."""
    gathered = _accumulate(force, earlier(chain.passes), reverse=False)
    return _accumulate(chain.give * gathered, chain.passes, reverse=True)


def coupling(chain: Chain, now: ByRow, before: ByRow) -> RowMatrix:
    """Σ over units of B·M⁻¹·Bᵀ, where each row of B, in each hour, is now·p + before·(p an hour before).

    M⁻¹ is never formed: for s < t, M⁻¹[s, t] is M⁻¹[t, t] times the product of `passes` from s to t.
    """
    diagonal = _accumulate(chain.give, chain.passes**2, reverse=True)  # M⁻¹[t, t]
    reach = earlier(chain.passes)
    beside = reach * diagonal  # M⁻¹[t − 1, t]
    # How p in hour t, and in the hour before, answers a force along a row of hour t.
    moves_now = now * diagonal[:, None] + before * beside[:, None]
    moves_before = now * beside[:, None] + before * earlier(diagonal)[:, None]
    products = now[:, :, None] * moves_now[:, None] + before[:, :, None] * moves_before[:, None]
    same_hour = products @ jnp.ones(now.shape[-1])
    lower = _between_hours(now + before * reach[:, None], moves_before, reach)
    return lower + lower.T + block_diagonal(same_hour)


class _Merged(NamedTuple):
    """The state of `_between_hours`, once the hours have been merged into blocks of some length."""

    lower: RowMatrix  # right for every pair of hours within a block
    leaving: ByRow  # carried on to the block's last hour
    arriving: ByRow  # carried back to the hour before the block
    through: Hourly  # the product of `reach` over the block


def _between_hours(leaving: ByRow, arriving: ByRow, reach: Hourly) -> RowMatrix:
    """For hours s < t, Σ over units of leaving[s] · (the product of `reach` strictly between them) · arriving[t].

    Between two adjacent blocks of hours that sum is one matrix product, and the blocks double in length until every
    pair is covered. Ratios of running products would need no doubling, but they underflow.
    """
    hours, rows, _ = leaving.shape
    hour, size = jnp.arange(hours), hours * rows

    def merge(doublings: Int[Array, ""], merged: _Merged) -> _Merged:
        block = hour >> doublings
        is_second = block % 2 == 1
        siblings = is_second[:, None] & (block[:, None] == block[None] + 1)
        product = merged.arriving.reshape(size, -1) @ merged.leaving.reshape(size, -1).T
        # Flipping this bit gives an hour of the sibling. Where the horizon cuts it short, the last hour is in it.
        through_sibling = merged.through[jnp.minimum(hour ^ (1 << doublings), hours - 1)]
        return _Merged(
            lower=jnp.where(siblings.repeat(rows, 0).repeat(rows, 1), product, merged.lower),
            leaving=merged.leaving * jnp.where(is_second[:, None], 1, through_sibling)[:, None],
            arriving=merged.arriving * jnp.where(is_second[:, None], through_sibling, 1)[:, None],
            through=merged.through * through_sibling,
        )

    single_hours = _Merged(jnp.zeros((size, size)), leaving, arriving, through=reach)
    return jax.lax.fori_loop(0, (hours - 1).bit_length(), merge, single_hours).lower


def block_diagonal(blocks: Float[Array, "hour row row"]) -> RowMatrix:
    """The matrix with one block for each hour."""
    hours, rows, _ = blocks.shape
    return (blocks[:, :, None] * jnp.eye(hours)[:, None, :, None]).reshape(hours * rows, hours * rows)
