"""Linear algebra on one ramped unit's hours, vectorised over units.

Ramps join each hour only to the next, so a unit's Newton matrix M is tridiagonal in time, like that of a ladder of
conductances. It is eliminated by series and parallel sums, in which nothing cancels.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.coupled.fusion import stored, sweep

Hourly = Float[Array, "hour unit"]
ByRow = Float[Array, "hour row unit"]
RowMatrix = Float[Array, "hour*row hour*row"]

_LEAST_REACH = 1e-22  # an hour that passes on less is taken to pass on this much, which is lost in rounding
_STRETCH_HOURS = 12  # so a product of that many stays well within the range of a float64
_FEW_ROWS = 2  # with no more, a matrix product for each hour is slower than one over all pairs of rows


def earlier(values: Hourly) -> Hourly:
    """The value an hour before, or zero."""
    return stored(jnp.pad(stored(values)[:-1], ((1, 0), (0, 0))))


def later(values: Hourly) -> Hourly:
    """The value an hour after, or zero."""
    return stored(jnp.pad(stored(values)[1:], ((0, 1), (0, 0))))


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

    onward = later(link)
    give = sweep(eliminate, (ground.at[0].add(link[0]), onward))  # before hour 1, p cannot move
    return Chain(give, passes=onward * give)


def _accumulate(terms: Hourly, factors: Hourly, *, reverse: bool) -> Hourly:
    """Each hour's term, plus its factor times the result for the hour before (or in `reverse`, after)."""

    def advance(carried: Array, hour: tuple[Array, Array]) -> tuple[Array, Array]:
        term, factor = hour
        result = term + factor * carried
        return result, result

    return sweep(advance, (terms, factors), reverse)


def respond(chain: Chain, force: Hourly) -> Hourly:
    """M⁻¹·force, by one sweep forward and one back."""
    gathered = _accumulate(force, earlier(chain.passes), reverse=False)
    return _accumulate(chain.give * gathered, chain.passes, reverse=True)


def coupling(chain: Chain, now: ByRow, before: ByRow) -> RowMatrix:
    """Σ over units of B·M⁻¹·Bᵀ, where each row of B, in each hour, is now·p + before·(p an hour before).

    Only the lower triangle is filled, as Cholesky's method reads no more. M⁻¹ is never formed: for s < t,
    M⁻¹[s, t] is M⁻¹[t, t] times the product of `passes` from s to t.
    """
    diagonal = _accumulate(chain.give, chain.passes**2, reverse=True)  # M⁻¹[t, t]
    reach = earlier(chain.passes)
    beside = reach * diagonal  # M⁻¹[t − 1, t]
    # How p in hour t, and in the hour before, answers a force along a row of hour t.
    moves_now = now * diagonal[:, None] + before * beside[:, None]
    moves_before = now * beside[:, None] + before * earlier(diagonal)[:, None]
    if now.shape[1] <= _FEW_ROWS:
        products = now[:, :, None] * moves_now[:, None] + before[:, :, None] * moves_before[:, None]
        same_hour = products @ jnp.ones(now.shape[-1])
    else:
        same_hour = now @ moves_now.swapaxes(1, 2) + before @ moves_before.swapaxes(1, 2)
    lower = _between_hours(now + before * reach[:, None], moves_before, reach)
    return lower + block_diagonal(same_hour)


def _between_hours(leaving: ByRow, arriving: ByRow, reach: Hourly) -> RowMatrix:
    """For hours s < t, Σ over units of leaving[s] · (the product of `reach` strictly between them) · arriving[t].

    That product is a ratio of two running products, so the sum is a matrix product. A running product over the whole
    horizon would underflow, so it starts afresh in each stretch of hours.
    """
    hours, rows, units = leaving.shape
    length, hour = min(hours, _STRETCH_HOURS), jnp.arange(hours)
    reach, is_first = jnp.maximum(reach, _LEAST_REACH), (hour % length == 0)[:, None]
    # From the first hour of the stretch up to this hour, and then through it.
    up_to = _accumulate(jnp.broadcast_to(1.0 * is_first, reach.shape), earlier(reach) * ~is_first, reverse=False)
    through = up_to * reach
    leaving = (leaving / through[:, None]).reshape(-1, units)
    arriving = jnp.pad(arriving * up_to[:, None], ((0, -hours % length), (0, 0), (0, 0)))
    across = jnp.pad(through[length - 1 :: length], ((0, int(hours % length > 0)), (0, 0)))
    stretch_of_line = (hour // length).repeat(rows)[:, None]

    def sums(carried: Array, stretch: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        index, arrivals, passed = stretch
        carried = jnp.where(stretch_of_line == index, leaving, carried)  # now all start from this stretch's first hour
        return carried * passed[None], arrivals @ carried.T

    stretches = jnp.arange(len(across)), arriving.reshape(len(across), -1, units), across
    products = jax.lax.scan(sums, jnp.zeros_like(leaving), stretches)[1].reshape(-1, hours * rows)[: hours * rows]
    return jnp.where(hour.repeat(rows)[:, None] > hour.repeat(rows)[None], products, 0)


def block_diagonal(blocks: Float[Array, "hour row row"]) -> RowMatrix:
    """The matrix with one block for each hour."""
    hours, rows, _ = blocks.shape
    return (blocks[:, :, None] * jnp.eye(hours)[:, None, :, None]).reshape(hours * rows, hours * rows)
