"""Each unit's best schedule at given hourly costs: a dynamic program over start and stop hours.

Its minimum is soft: the Hopfield term again, now on schedules. The soft minimum is never above
the hard one, and reaches it as the temperature falls. Boundary k lies between hours k − 1 and k.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

NEVER = 1e15
"""The cost of what is not allowed."""

Boundaries = Float[Array, "boundary unit"]
Costs = Float[Array, "mode hour unit"]
"""The cost of an hour on, as the middle of a run, its first hour, its last hour, and a run of one hour."""


class Timing(NamedTuple):
    """What each unit may do, and what its starts cost.

    `first_start` and `first_stop` price a unit's first switch at each boundary, `idle` and `busy`
    its never starting and never stopping, and `last_stop` a stop with no start after it. `gap`
    prices a start after len(gap), ..., 2, 1 hours off; its first row serves any longer gap too.
    """

    first_start: Boundaries
    first_stop: Boundaries
    last_stop: Boundaries
    gap: Float[Array, "length unit"]
    idle: Float[Array, " unit"]
    busy: Float[Array, " unit"]
    min_up: Int[Array, " unit"]
    initially_on: Bool[Array, " unit"]


def _soft_min(values: Float[Array, "option unit"], temperature: Float[Array, " unit"]) -> Float[Array, " unit"]:
    least = values.min(0)
    odds = jnp.exp(((least[None] - values) * (1 / temperature)[None]).astype(jnp.float32))
    return least - temperature * jnp.log(jnp.ones(len(values), jnp.float32) @ odds)


def _soft_pair(one: Array, other: Array, temperature: Array) -> Array:
    odds = jnp.exp((-jnp.abs(one - other) / temperature).astype(jnp.float32))
    return jnp.minimum(one, other) - temperature * jnp.log(1 + odds)


def _sweep(
    costs: Costs, opened: Boundaries, running: Boundaries, gap: Array, min_up: Array, temperature: Array
) -> tuple[Boundaries, Boundaries, Boundaries]:
    """The soft least cost of reaching each boundary and opening, or closing, a run there.

    `opened` is the cost of opening with no run before, and `running` that of closing a run which
    was open when the sweep began, apart from its hours. The third result includes those hours.
    """
    middle, first, last, single = costs
    lanes, after, before = jnp.arange(len(min_up)), ((0, 1), (0, 0)), ((1, 0), (0, 0))
    summed = jnp.pad(jnp.cumsum(middle, 0), before)
    entering, leaving = jnp.pad(first - middle, after) - summed, jnp.pad(last - middle, before) + summed
    single = jnp.pad(jnp.where(min_up[None] > 1, NEVER, single), before)

    def advance(carry: Any, boundary: Any) -> tuple[Any, Array]:
        entries, closes, ready, last_open = carry
        index, seed, inherited, enter, leave, alone = boundary
        ready = _soft_pair(ready, entries[jnp.maximum(index + 1 - jnp.maximum(min_up, 2), 0), lanes], temperature)
        close = _soft_pair(_soft_pair(ready, inherited, temperature) + leave, last_open + alone, temperature)
        opening = _soft_pair(_soft_min(closes + gap, temperature), seed, temperature)
        closes = jnp.concatenate([_soft_pair(closes[0], closes[1], temperature)[None], closes[2:], close[None]])
        return (entries.at[index + 1].set(opening + enter), closes, ready, opening), jnp.stack([opening, close])

    never = jnp.full(len(min_up), NEVER)
    start = (jnp.full((len(summed) + 1, len(min_up)), NEVER), jnp.full(gap.shape, NEVER), never, never)
    _, swept = jax.lax.scan(advance, start, (jnp.arange(len(summed)), opened, running, entering, leaving, single))
    return swept[:, 0], swept[:, 1], running + leaving


def self_schedule(
    timing: Timing, costs: Costs, temperature: Float[Array, " unit"]
) -> tuple[Float[Array, " unit"], Costs]:
    """Each unit's soft least cost, and its gradient in `costs`: the probability of each mode in each hour.

    The program runs forwards and backwards in one scan. Backwards, a stop opens a run and a start closes it.
    """

    def both(forward: Array, backward: Array) -> Array:
        return jnp.concatenate([forward, backward], -1)

    at_the_end = jnp.zeros_like(timing.last_stop).at[0].set(NEVER)
    swept = _sweep(
        both(costs, costs[jnp.array([0, 2, 1, 3]), ::-1]),
        both(timing.first_start, timing.last_stop[::-1]),
        both(timing.first_stop, at_the_end),
        *(both(values, values) for values in (timing.gap, timing.min_up, temperature)),
    )
    (to_start, from_stop), (to_stop, from_start), (to_first_stop, _) = (jnp.split(x, 2, -1) for x in swept)
    from_stop, from_start = from_stop[::-1], from_start[::-1]
    options = [
        timing.first_start + from_start,
        to_first_stop + from_stop,
        timing.idle[None],
        (timing.busy + costs[0].sum(0))[None],
    ]
    value = _soft_min(jnp.concatenate(options), temperature)

    def chance(cost: Array) -> Array:
        return jnp.exp(jnp.minimum((value[None] - cost) / temperature[None], 0).astype(jnp.float32)).astype(cost.dtype)

    starts, stops = chance(to_start + from_start)[:-1], chance(to_stop + from_stop)
    single = jnp.where(timing.min_up[None] > 1, 0, chance(to_start[:-1] + costs[3] + from_stop[1:]))
    on = timing.initially_on[None] + jnp.cumsum(starts - stops[:-1], 0)
    return value, jnp.stack([on - starts - stops[1:] + single, starts - single, stops[1:] - single, single])
