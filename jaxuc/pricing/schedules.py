"""Each unit's best schedule at given hourly costs: a dynamic program over start and stop hours.

Its minimum is soft: the Hopfield term again, now on schedules. The soft minimum is never above
the hard one, and reaches it as the temperature falls. Boundary k lies between hours k − 1 and k.

The program runs forwards and backwards side by side, so that one loop is compiled. A `lane` is a unit in one direction.
Forwards, a start *opens* a run and a stop *closes* it. Backwards, the reverse.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxuc.model.fleet import Fleet
from jaxuc.model.timing import timing_of
from jaxuc.pricing.excuses import Excuses, ShortRests, excuses_of
from jaxuc.pricing.pins import Pins, pins_of
from jaxuc.pricing.smoothing import MOST_UNROLLED, odds, soft_min, soft_min_of_rows
from jaxuc.runtime.padding import round_up

NEVER = 1e15
"""The cost of what is not allowed. It is finite, so that two such costs have a difference."""

MIDDLE, FIRST, LAST, SINGLE = range(4)
"""The `mode` axis. An hour on is the middle of a run, its first hour, its last hour, or a run of one hour."""

_WARM_STEP = 2  # the `warm` axis is padded to a multiple of this

ByMode = list[Float[Array, "unit hour"]]
ByBoundary = Float[Array, "boundary lane"]
ByLane = Float[Array, " lane"]
ByUnit = Float[Array, " unit"]


class Program(NamedTuple):
    """A fleet's `Timing` in both directions, with NEVER for infinity."""

    first_open: Float[np.ndarray, "boundary lane"]  # opening a run with none before it
    first_close: Float[np.ndarray, "boundary lane"]  # closing a run that was open when the pass began
    min_up: Int[np.ndarray, " lane"]
    min_down: Int[np.ndarray, " lane"]
    warm_start: Float[np.ndarray, "warm lane"]  # after resting ..., 2, 1, 0 hours more than `min_down`
    cold_start: Float[np.ndarray, " lane"]  # after any longer rest
    idle: Float[np.ndarray, " unit"]
    busy: Float[np.ndarray, " unit"]
    initially_on: Bool[np.ndarray, " unit"]
    pins: Pins | None
    excuses: Excuses | None


def program_of(fleet: Fleet, hours: int, price: float) -> Program:
    """With costs in multiples of `price`. Rests count from each unit's shortest, so few of them differ in cost."""
    timing, pins, excuses = timing_of(fleet, hours), pins_of(fleet, hours), excuses_of(fleet)
    by_rest = timing.gap[::-1]
    shortest, unit = np.isfinite(by_rest).argmax(0), np.arange(len(timing.idle))
    cold_from = ((by_rest != by_rest[-1]) * np.arange(1, len(by_rest) + 1)[:, None]).max(0)
    longer = np.arange(round_up(max(int((cold_from - shortest).max()), 1), _WARM_STEP))[::-1, None]
    # A run that lasts to the horizon's end may have begun at any time before it.
    to_the_end = np.zeros_like(timing.last_stop)
    to_the_end[0] = np.inf

    def scaled(*costs: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "..."]:
        return np.minimum(np.concatenate(costs, -1) / price, NEVER)

    warm = by_rest[np.minimum(shortest + longer, len(by_rest) - 1), unit]
    first_close = scaled(timing.first_stop, to_the_end)
    if pins is not None:
        first_close[pins.longest_run < np.arange(hours + 1)[:, None]] = NEVER
    if excuses is not None:
        excuses = excuses._replace(short_rests=excuses.short_rests._replace(cost=scaled(excuses.short_rests.cost)))
    return Program(
        first_open=scaled(timing.first_start, timing.last_stop[::-1]),
        first_close=first_close,
        min_up=np.tile(timing.min_up, 2).astype(np.int32),
        min_down=np.tile(shortest + 1, 2).astype(np.int32),
        warm_start=scaled(warm, warm),
        cold_start=scaled(by_rest[-1], by_rest[-1]),
        idle=scaled(timing.idle),
        busy=scaled(timing.busy),
        initially_on=timing.initially_on,
        pins=pins,
        excuses=excuses,
    )


class _Runs(NamedTuple):
    """What runs cost. One of two hours or more costs `entering` where it opens plus `leaving` where it closes."""

    entering: ByBoundary
    leaving: ByBoundary
    single: ByBoundary  # in place of `leaving`, for a run of one hour
    before: ByLane  # in place of `entering`, for a run that was open when the pass began


class _Reached(NamedTuple):
    """Soft least costs of all that lies before a boundary. Each table begins with rows of NEVER, for earlier times."""

    entered: Float[Array, "row lane"]  # given an opening there, with its `entering`
    closed: Float[Array, "row lane"]  # given a closing there
    rested: Float[Array, "row lane"]  # given a closing `min_down` hours earlier
    may_close: Float[Array, "row lane"]  # over the openings that are old enough to close
    gone_cold: Float[Array, "row lane"]  # over the closings that are too old for a warm start
    may_be_cut: Float[Array, "row lane"] | None  # under failures: over the openings that are two hours old or more


def _after_a_short_rest(
    rests: ShortRests, closed: Float[Array, "row lane"], now: Int[Array, ""], pins: Pins, temperature: ByLane | None
) -> ByLane:
    """The cost of opening now, after a rest that a failure excuses from min_down. `pins` are those of this boundary."""

    def of(values: ArrayLike, which: ArrayLike) -> Array:
        return jnp.asarray(values).at[which].get(mode="promise_in_bounds", wrap_negative_indices=False)

    hours = 1 + np.arange(len(rests.cost), dtype=np.int32)[:, None]
    cost = of(closed.ravel(), jnp.maximum(now + 1 - hours, 0) * closed.shape[1] + rests.lane[None]) + rests.cost
    is_excused = (hours > of(rests.since_failure, now)[None]) & (hours <= of(pins.longest_rest, rests.lane)[None])
    least = soft_min_of_rows(
        jnp.where(is_excused, cost, NEVER), None if temperature is None else of(temperature, rests.lane)
    )
    return jnp.where(rests.place >= 0, of(least, jnp.maximum(rests.place, 0)), NEVER)


def _sweep(program: Program, runs: _Runs, temperature: ByLane | None) -> tuple[ByBoundary, ByBoundary]:
    """`entered` and `closed` at every boundary. A step's work does not grow with the horizon or the minimum times."""
    (boundaries, lanes), warm, excuses = runs.entering.shape, len(program.warm_start), program.excuses

    def row(table: Float[Array | np.ndarray, "row lane"], number: Int[Array, ""]) -> ByLane:
        return jax.lax.dynamic_index_in_dim(table, number, keepdims=False, allow_negative_indices=False)

    def written(table: Float[Array, "row lane"], number: Int[Array, ""], values: ByLane) -> Float[Array, "row lane"]:
        return jax.lax.dynamic_update_index_in_dim(table, values, number, 0, allow_negative_indices=False)

    def each_at(table: Float[Array, "row lane"], number: Int[Array, " lane"]) -> ByLane:
        cell = jnp.maximum(number, 0) * lanes + jnp.arange(lanes, dtype=jnp.int32)
        return table.ravel().at[cell].get(mode="promise_in_bounds", wrap_negative_indices=False)

    def with_one_more(table: ByBoundary, now: Int[Array, ""], so_far: ByLane, cost: ByLane) -> ByBoundary:
        """A running soft least. It keeps its history, since XLA does not vectorise a loop that overwrites its input."""
        return written(table, now + 1, soft_min([so_far, cost], temperature))

    # Each write depends on every read of the table's old state, so XLA updates the tables in place.
    def step(now: Int[Array, ""], old: _Reached) -> _Reached:
        pins = jax.tree.map(lambda table: row(table, now), program.pins)

        def as_rest(cost: Array, hours: ArrayLike) -> Array:
            return (
                cost
                if pins is None
                else jnp.where(jnp.broadcast_to(pins.longest_rest, cost.shape) >= hours, cost, NEVER)
            )

        def as_run(cost: ByLane, hours: ArrayLike) -> ByLane:
            return cost if pins is None else jnp.where(pins.longest_run >= hours, cost, NEVER)

        rested = written(old.rested, now + warm, each_at(old.closed, now + 1 - program.min_down))
        recent = jax.lax.dynamic_slice_in_dim(rested, now, warm + 1, allow_negative_indices=False)
        # A running least lasts another hour, and so it is lost at a pin.
        cooled = as_rest(row(old.gone_cold, now), 1), as_rest(recent[0], program.min_down + warm)
        gone_cold = with_one_more(old.gone_cold, now, *cooled)
        if warm > MOST_UNROLLED:
            hours = program.min_down[None] + np.arange(warm, dtype=np.int32)[::-1, None]
            restarts = [soft_min_of_rows(as_rest(recent[1:], hours) + program.warm_start, temperature)]
        else:
            restarts = [
                as_rest(row(rested, now + 1 + age), program.min_down + (warm - 1 - age)) + program.warm_start[age]
                for age in range(warm)
            ]
        if excuses is not None:
            restarts.append(_after_a_short_rest(excuses.short_rests, old.closed, now, pins, temperature))
        opening = soft_min(
            [*restarts, row(gone_cold, now + 1) + program.cold_start, row(program.first_open, now)], temperature
        )
        opening = opening if pins is None else jnp.where(pins.may_open, opening, NEVER)
        entered = written(old.entered, now + 1, opening + row(runs.entering, now))

        # One more opening is now old enough to close. A run of one hour has its own mode, and is counted apart.
        shortest = jnp.maximum(program.min_up, 2) if excuses is None else row(excuses.of_age, now)
        of_age = as_run(each_at(entered, now + 1 - shortest), shortest)
        may_close = with_one_more(old.may_close, now, as_run(row(old.may_close, now), 1), of_age)
        opened, may_be_cut = row(may_close, now + 1), old.may_be_cut
        if excuses is not None and may_be_cut is not None:
            young = as_run(row(entered, jnp.maximum(now - 1, 0)), 2)
            may_be_cut = with_one_more(may_be_cut, now, as_run(row(may_be_cut, now), 1), young)
            opened = jnp.where(row(excuses.is_cut, now), row(may_be_cut, now + 1), opened)
        leaving, first_close = row(runs.leaving, now), runs.before + row(program.first_close, now)
        single = as_run(row(entered, now) + row(runs.single, now), 1)
        closing = soft_min([opened + leaving, first_close + leaving, single], temperature)
        closed = written(old.closed, now + 1, closing if pins is None else jnp.where(pins.may_close, closing, NEVER))
        return _Reached(entered, closed, rested, may_close, gone_cold, may_be_cut)

    def never(rows: int) -> Float[Array, "row lane"]:
        return jnp.full((rows, lanes), NEVER, runs.entering.dtype)

    table = never(1 + boundaries)
    nothing_yet = _Reached(table, table, never(warm + boundaries), table, table, None if excuses is None else table)
    reached = jax.lax.fori_loop(jnp.int32(0), jnp.int32(boundaries), step, nothing_yet)
    return reached.entered[1:], reached.closed[1:]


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


def _solve(program: Program, costs: ByMode, temperature: ByUnit | None) -> tuple[ByUnit, _Runs, ByBoundary, ByBoundary]:
    """Each unit's least cost, with the `_sweep` behind it."""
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
    runs = _Runs(
        entering=both_ways(starting, stopping),
        leaving=leaving,
        single=leaving + jnp.pad(both_ways(alone, alone), zero_before),
        before=jnp.concatenate([jnp.zeros_like(summed[-1]), summed[-1]]),
    )
    entered, closed = _sweep(program, runs, None if temperature is None else jnp.tile(temperature, 2))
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
