"""Each unit's best schedule at given hourly costs: a dynamic program over start and stop hours.

Its minimum is soft: the Hopfield term again, now on schedules. The soft minimum is never above
the hard one, and reaches it as the temperature falls. Boundary k lies between hours k − 1 and k.
`program` has the tables, and `sweep` the loop over the boundaries.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.pricing.program import NEVER, Program
from jaxuc.pricing.smoothing import odds, soft_min, soft_min_of_rows
from jaxuc.pricing.sweep import ByBoundary, Runs, sweep

MIDDLE = 0
"""The `mode` axis: an hour on is the middle of a run, its first hour, its last hour, or a run of one hour."""

ByMode = list[Float[Array, "unit hour"]]
ByUnit = Float[Array, " unit"]


class Chances(NamedTuple):
    """The probability that a unit is on in an hour, that a run begins with it, ends with it by choice, and both."""

    on: Float[Array, "unit hour"]
    first: Float[Array, "unit hour"]
    last: Float[Array, "unit hour"]
    single: Float[Array, "unit hour"]

    def mean(self, by_mode: ByMode) -> Float[Array, "unit hour"]:
        """The expectation of what is zero while off."""
        middle, first, last, single = by_mode
        ends = self.first * (first - middle) + self.last * (last - middle)
        return self.on * middle + ends + self.single * (single - first - last + middle)


def _solve(program: Program, costs: ByMode, temperature: ByUnit | None) -> tuple[ByUnit, Runs, ByBoundary, ByBoundary]:
    """Each unit's least cost, with the `sweep` behind it."""
    units, zero_after, zero_before = len(program.idle), ((0, 1), (0, 0)), ((1, 0), (0, 0))
    middle, first, last, single = costs
    is_too_short = program.min_up[:units, None] > 1
    if excuses := program.excuses:
        last, single = jnp.where(excuses.may_be_last, last, middle), jnp.where(excuses.may_be_last, single, first)
        is_too_short = ~excuses.may_be_single
    # `alone` is what a run of one hour costs beyond its `starting` and `stopping`.
    alone = jnp.where(is_too_short, NEVER, single - first - last + middle)
    summed, alone = jnp.pad(jnp.cumsum(middle.T, 0), zero_before), alone.T
    starting = jnp.pad((first - middle).T, zero_after) - summed
    stopping = jnp.pad((last - middle).T, zero_before) + summed

    def both_ways(forwards: Float[Array, "when unit"], backwards: Float[Array, "when unit"]) -> ByBoundary:
        return jnp.concatenate([forwards, backwards[::-1]], 1)

    leaving = both_ways(stopping, starting)
    runs = Runs(
        entering=both_ways(starting, stopping),
        leaving=leaving,
        single=leaving + jnp.pad(both_ways(alone, alone), zero_before),
        before=jnp.concatenate([jnp.zeros_like(summed[-1]), summed[-1]]),
    )
    entered, closed = sweep(program, runs, None if temperature is None else jnp.tile(temperature, 2))
    # Every schedule is counted once, by its first switch: a start, a stop, or none.
    first_switch = jnp.where(
        program.initially_on[None],
        program.first_close[:, :units] + entered[::-1, units:],
        program.first_open[:, :units] + closed[::-1, units:],
    )
    no_switch = jnp.minimum(program.idle, summed[-1] + program.busy)
    return soft_min([soft_min_of_rows(first_switch, temperature), no_switch], temperature), runs, entered, closed


def least_costs(program: Program, costs: ByMode) -> ByUnit:
    """Each unit's hard least cost."""
    return _solve(program, costs, None)[0]


def self_schedule(program: Program, costs: ByMode, temperature: ByUnit) -> tuple[ByUnit, Chances]:
    """Each unit's soft least cost, and the chances that are its gradient."""
    value, runs, entered, closed = _solve(program, costs, temperature)
    forwards, backwards = np.s_[:, : len(value)], np.s_[::-1, len(value) :]

    def chance(cost: Float[Array, "when unit"]) -> Float[Array, "when unit"]:
        """The probability of the schedules whose soft least cost is this."""
        return odds(jnp.minimum(value[None] - cost, 0), temperature[None]).astype(cost.dtype)

    # Where the two passes meet, both have counted that end of the run.
    to_start, from_stop = entered[forwards] - runs.entering[forwards], entered[backwards] - runs.leaving[forwards]
    starts, stops = chance(to_start + closed[backwards])[:-1], chance(closed[forwards] + from_stop)
    singles = chance(entered[forwards][:-1] + runs.single[forwards][1:] + from_stop[1:])
    if program.pins is not None:
        singles *= program.pins.longest_run[forwards][1:] > 0
    on = jnp.cumsum(starts - stops[:-1], 0) + program.initially_on[None]
    last, single = stops[1:].T, singles.T
    if excuses := program.excuses:
        last, single = last * excuses.may_be_last, single * excuses.may_be_last
    return value, Chances(on.T, first=starts.T, last=last, single=single)
