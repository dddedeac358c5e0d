"""The loop of a self-schedule's dynamic program: one pass over the boundaries, in every lane of a `Program`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxuc.pricing.excuses import ShortRests
from jaxuc.pricing.indexing import rows_at
from jaxuc.pricing.pins import Pins
from jaxuc.pricing.program import NEVER, Program
from jaxuc.pricing.smoothing import MOST_UNROLLED, soft_min, soft_min_of_rows

ByBoundary = Float[Array, "boundary lane"]
ByLane = Float[Array, " lane"]


class Runs(NamedTuple):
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
    hours = 1 + np.arange(len(rests.cost), dtype=np.int32)[:, None]
    cost = rows_at(closed.ravel(), jnp.maximum(now + 1 - hours, 0) * closed.shape[1] + rests.lane[None]) + rests.cost
    holds_a_failure = hours > rows_at(rests.since_failure, now)[None]
    is_excused = holds_a_failure & (hours <= rows_at(pins.longest_rest, rests.lane)[None])
    least = soft_min_of_rows(
        jnp.where(is_excused, cost, NEVER), None if temperature is None else rows_at(temperature, rests.lane)
    )
    return jnp.where(rests.place >= 0, rows_at(least, jnp.maximum(rests.place, 0)), NEVER)


def sweep(program: Program, runs: Runs, temperature: ByLane | None) -> tuple[ByBoundary, ByBoundary]:
    """`entered` and `closed` at every boundary. A step's work does not grow with the horizon or the minimum times."""
    (boundaries, lanes), warm, excuses = runs.entering.shape, len(program.warm_start), program.excuses

    def row(table: Float[Array | np.ndarray, "row lane"], number: Int[Array, ""]) -> ByLane:
        return jax.lax.dynamic_index_in_dim(table, number, keepdims=False, allow_negative_indices=False)

    def written(table: Float[Array, "row lane"], number: Int[Array, ""], values: ByLane) -> Float[Array, "row lane"]:
        return jax.lax.dynamic_update_index_in_dim(table, values, number, 0, allow_negative_indices=False)

    def each_at(table: Float[Array, "row lane"], number: Int[Array, " lane"]) -> ByLane:
        cell = jnp.maximum(number, 0) * lanes + jnp.arange(lanes, dtype=jnp.int32)
        return rows_at(table.ravel(), cell)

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
