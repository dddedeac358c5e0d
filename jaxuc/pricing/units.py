"""The thermal units' best response to prices: an output and a reserve in each hour and mode, then a schedule.

A ramp joins two hours' outputs, which the schedule's program cannot see. So ramps are priced too, by tolls.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxuc.pricing.layout import Units
from jaxuc.pricing.schedules import MIDDLE, ByMode, self_schedule
from jaxuc.pricing.smoothing import rounded_plus

Hourly = Float[Array, "hour unit"]


class Tolls(NamedTuple):
    """The multipliers of each ramped unit's own limits, all zero or more. Levels are MW above p_min."""

    rise: Float[Array, "hour ramped"]  # level − level before (+ deliverable reserve) ≤ up·on − (up − first)·start
    fall: Float[Array, "hour ramped"]  # level before − level ≤ down·(on before) − (down − last)·stop
    reserve: Float[Array, "hour ramped"] | None  # reserve ≤ up·on, under the `ramp` rule alone


class _Charges(NamedTuple):
    """What the tolls add to a unit's costs."""

    per_level: Hourly
    per_reserve: Hourly
    per_hour_on: ByMode


def no_tolls(units: Units, reserve_rule: str, hours: int) -> Tolls:
    """Every toll at zero."""
    zero = jax.device_put(np.zeros((hours, len(units.ramps.up))))
    return Tolls(rise=zero, fall=zero, reserve=zero if reserve_rule == "ramp" else None)


def cut_to(units: Units, ample: Float[ArrayLike, ""]) -> Units:
    """With no unit larger than is ample, or a sliver of a huge one would serve the load at a sliver of its costs."""
    width, top, size = jax.tree.map(lambda mw: jnp.minimum(mw, ample), (units.pieces.width, units.top, units.size))
    return units._replace(pieces=units.pieces._replace(width=width), top=top, size=size)


def _charges(units: Units, tolls: Tolls) -> _Charges:
    """Each toll times its limit's excess, gathered by the hour whose level, reserve or mode it multiplies."""
    ramps = jax.tree.map(lambda x: jnp.asarray(x)[None], units.ramps)
    hours, ramped = tolls.rise.shape
    is_hour_1 = (jnp.arange(hours) == 0)[:, None]
    # With no initial power, no ramp binds into hour 1.
    rise, fall = (jnp.where(is_hour_1 & ~ramps.known, 0, toll) for toll in (tolls.rise, tolls.fall))
    held = 0.0 if tolls.reserve is None else tolls.reserve
    next_rise, next_fall = (jnp.pad(toll[1:], ((0, 1), (0, 0))) for toll in (rise, fall))
    # Hour 1's limits hold only if the unit is on then. `Timing` says whether it may stop instead.
    from_initial = is_hour_1 * (fall * (ramps.before - ramps.down) - rise * ramps.before)
    middle = from_initial - ((rise + held) * ramps.up + next_fall * ramps.down)
    starting, stopping = rise * (ramps.up - ramps.first), next_fall * (ramps.down - ramps.last)
    charges = _Charges(
        per_level=rise - fall - next_rise + next_fall,
        per_reserve=ramps.reserve_in_rise * rise + held,
        per_hour_on=jnp.stack([middle, middle + starting, middle + stopping, middle + starting + stopping]),
    )
    untolled = len(units.copies) - ramped
    return jax.tree.map(lambda x: jnp.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, untolled)]), charges)


def _paid(price: Float[Array, "hour row"], coefficient: Float[ArrayLike, "row unit"]) -> Hourly:
    """What the rows pay each unit for a MW."""
    return price @ coefficient


def _best_hours(
    units: Units, price: Float[Array, "hour row"], tolls: Tolls, temperature: Float[Array, ""]
) -> tuple[ByMode, ByMode]:
    """The net cost of an hour on, and the level, at each unit's best output and reserve."""
    charges, pieces = _charges(units, tolls), units.pieces
    output_price = _paid(price, units.output_in_row)
    # Where reserve pays, a unit holds all that its output leaves under `top`. So a MW of output forgoes `holding`.
    reserve_margin = _paid(price, units.reserve_in_row) - charges.per_reserve
    holding = rounded_plus(reserve_margin, temperature) * units.holds_reserve[None]

    # Each piece's cost is bent by T·x·(x/width − 1)/2, which is zero at its ends and makes the best x unique.
    width = pieces.width[:, None]
    curvature = pieces.curvature[:, None] + temperature / (2 * width)
    margin = (output_price - charges.per_level - holding).T[pieces.unit] - pieces.slope[:, None] + temperature / 2
    # At a minimum, the amount's own change with the prices adds nothing to the gradient.
    amount = jax.lax.stop_gradient(jnp.clip(margin / (2 * curvature), 0, width))

    def by_mode(values: Float[Array, "piece hour"]) -> ByMode:
        slots = jax.ops.segment_sum(values, pieces.slot, len(pieces.slot) + 1, indices_are_sorted=True)
        return slots[units.slot].transpose(0, 2, 1)

    at_p_min = units.base_cost[None] - output_price * units.p_min[None]
    at_level_zero = at_p_min[None] + charges.per_hour_on - holding[None] * units.top[:, None]
    return by_mode((curvature * amount - margin) * amount) + at_level_zero, by_mode(amount)


def levels(units: Units, price: Float[Array, "hour row"], tolls: Tolls, temperature: Float[Array, ""]) -> Hourly:
    """The MW above p_min that each unit would give in the middle of a run."""
    return _best_hours(units, price, tolls, temperature)[1][MIDDLE]


def units_response(
    units: Units, price: Float[Array, "hour row"], tolls: Tolls, temperature: Float[Array, ""]
) -> tuple[Float[Array, ""], Hourly]:
    """The units' soft least cost less revenue, and each one's chance of being on.

    `temperature` is a share of the typical price. That of a unit's schedule is this times its size.
    """
    costs, _ = _best_hours(units, price, tolls, temperature)
    fixed = jax.lax.stop_gradient(costs)
    value, chance = self_schedule(units.timing, fixed, temperature * units.size)
    # This adds zero, with the soft minimum's gradient, so JAX need not differentiate the program.
    value += (chance * (costs - fixed)).sum((0, 1))
    return value @ units.copies, chance.sum(0)
