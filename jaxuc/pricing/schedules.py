"""Each unit's best schedule at given hourly costs: a dynamic program over start and stop hours.

Its minimum is soft: the Hopfield term again, now on schedules. The soft minimum is never above
the hard one, and reaches it as the temperature falls. Boundary k lies between hours k − 1 and k.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxuc.model.timing import Timing
from jaxuc.pricing.smoothing import soft_min, soft_pair

NEVER = 1e15
"""The cost of what is not allowed. It is finite, so that two such costs have a difference."""

MIDDLE, FIRST, LAST, SINGLE = range(4)
"""The `mode` axis. An hour on is the middle of a run, its first hour, its last hour, or a run of one hour."""

ByMode = Float[Array, "mode hour unit"]
ByBoundary = Float[Array, "boundary unit"]
ByUnit = Float[Array, " unit"]


class _Pass(NamedTuple):
    """The program in one direction. Forwards, a start opens a run and a stop closes it. Backwards, the reverse."""

    costs: ByMode
    first_open: ByBoundary  # opening a run with none before it
    first_close: ByBoundary  # closing a run that was open when the pass began, apart from its hours
    gap: Float[Array, "length unit"]
    min_up: Int[Array, " unit"]
    temperature: ByUnit


class _Reached(NamedTuple):
    """The soft least cost of all that lies before each boundary, given what happens there."""

    opening: ByBoundary
    closing: ByBoundary
    first_closing: ByBoundary  # `first_close`, with the run's hours


class _Boundary(NamedTuple):
    """What a pass reads at one boundary. A run of two hours or more costs its `entering` plus its `leaving`."""

    number: Int[Array, ""]
    first_open: ByUnit
    first_close: ByUnit
    entering: ByUnit
    leaving: ByUnit
    single: ByUnit  # the hour before, as a run of its own


class _Frontier(NamedTuple):
    """What a pass remembers from one boundary to the next."""

    entered: Float[Array, "row unit"]  # row k + 1 is the opening at boundary k with its `entering`; row 0 is NEVER
    closed: Float[Array, "length unit"]  # the latest closings, lined up with `gap`
    may_close: ByUnit  # the soft least of `entered` over the runs that have lasted long enough
    just_opened: ByUnit


def _sweep(program: _Pass) -> _Reached:
    """Run the program over every boundary. Running sums of the middle hours make a step's work free of run lengths."""
    costs, temperature, min_up = program.costs, program.temperature, program.min_up
    units, zero_after, zero_before = jnp.arange(len(min_up)), ((0, 1), (0, 0)), ((1, 0), (0, 0))
    summed = jnp.pad(jnp.cumsum(costs[MIDDLE], 0), zero_before)
    boundaries = _Boundary(
        number=jnp.arange(len(summed)),
        first_open=program.first_open,
        first_close=program.first_close,
        entering=jnp.pad(costs[FIRST] - costs[MIDDLE], zero_after) - summed,
        leaving=jnp.pad(costs[LAST] - costs[MIDDLE], zero_before) + summed,
        single=jnp.pad(jnp.where(min_up[None] > 1, NEVER, costs[SINGLE]), zero_before),
    )

    def step(frontier: _Frontier, here: _Boundary) -> tuple[_Frontier, Float[Array, "switch unit"]]:
        # One more opening is now old enough to close. A run of one hour has its own mode, and is counted apart.
        come_of_age = frontier.entered[jnp.maximum(here.number + 1 - jnp.maximum(min_up, 2), 0), units]
        may_close = soft_pair(frontier.may_close, come_of_age, temperature)
        long_run = soft_pair(may_close, here.first_close, temperature) + here.leaving
        closing = soft_pair(long_run, frontier.just_opened + here.single, temperature)
        opening = soft_pair(soft_min(frontier.closed + program.gap, temperature), here.first_open, temperature)
        # The two oldest closings merge, because the first row of `gap` serves any longer gap too.
        oldest = soft_pair(frontier.closed[0], frontier.closed[1], temperature)
        frontier = _Frontier(
            entered=frontier.entered.at[here.number + 1].set(opening + here.entering),
            closed=jnp.concatenate([oldest[None], frontier.closed[2:], closing[None]]),
            may_close=may_close,
            just_opened=opening,
        )
        return frontier, jnp.stack([opening, closing])

    nothing_yet = _Frontier(
        entered=jnp.full((len(summed) + 1, len(units)), NEVER),
        closed=jnp.full(program.gap.shape, NEVER),
        may_close=jnp.full(len(units), NEVER),
        just_opened=jnp.full(len(units), NEVER),
    )
    opening, closing = jax.lax.scan(step, nothing_yet, boundaries)[1].swapaxes(0, 1)
    return _Reached(opening, closing, first_closing=program.first_close + boundaries.leaving)


def _sweep_both_ways(timing: Timing, costs: ByMode, temperature: ByUnit) -> tuple[_Reached, _Reached]:
    """The forward and the backward pass, both in the order of time. They run side by side, so one scan is compiled."""
    forwards = _Pass(
        costs=costs,
        first_open=jnp.asarray(timing.first_start),
        first_close=jnp.asarray(timing.first_stop),
        gap=jnp.asarray(timing.gap),
        min_up=jnp.asarray(timing.min_up),
        temperature=temperature,
    )
    backwards = forwards._replace(
        costs=costs[jnp.array([MIDDLE, LAST, FIRST, SINGLE]), ::-1],
        first_open=jnp.asarray(timing.last_stop)[::-1],
        # A run that lasts to the horizon's end may have begun at any time before it.
        first_close=jnp.zeros_like(timing.last_stop).at[0].set(NEVER),
    )
    both = _sweep(jax.tree.map(lambda *pair: jnp.concatenate(pair, -1), forwards, backwards))
    units = len(temperature)
    return jax.tree.map(lambda x: x[:, :units], both), jax.tree.map(lambda x: x[::-1, units:], both)


def self_schedule(timing: Timing, costs: ByMode, temperature: ByUnit) -> tuple[ByUnit, ByMode]:
    """Each unit's soft least cost, and its gradient in `costs`: the probability of each mode in each hour.

    `timing` is in the units of `costs`, with NEVER for infinity.
    """
    before, after = _sweep_both_ways(timing, costs, temperature)
    to_start, to_stop, from_start, from_stop = before.opening, before.closing, after.closing, after.opening
    # Every schedule is counted once, by its first switch: a start, a stop, or none.
    by_first_switch: list[Array] = [
        from_start + timing.first_start,
        before.first_closing + from_stop,
        jnp.asarray(timing.idle)[None],
        (costs[MIDDLE].sum(0) + timing.busy)[None],
    ]
    value = soft_min(jnp.concatenate(by_first_switch), temperature)

    def chance(cost: Float[Array, "when unit"]) -> Float[Array, "when unit"]:
        """The probability of the schedules whose soft least cost is this."""
        exponent = jnp.minimum((value[None] - cost) / temperature[None], 0)
        return jnp.exp(exponent.astype(jnp.float32)).astype(cost.dtype)

    starts, stops = chance(to_start + from_start)[:-1], chance(to_stop + from_stop)
    stops_before, stops_after = stops[:-1], stops[1:]
    single = jnp.where(timing.min_up[None] > 1, 0, chance(to_start[:-1] + costs[SINGLE] + from_stop[1:]))
    on = jnp.cumsum(starts - stops_before, 0) + timing.initially_on[None]
    middle, first, last = on - starts - stops_after + single, starts - single, stops_after - single
    return value, jnp.stack([middle, first, last, single])
