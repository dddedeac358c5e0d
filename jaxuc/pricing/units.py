"""The thermal units' best response to prices: an output and a reserve in each hour and mode, then a schedule."""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxuc.pricing.indexing import rows_at
from jaxuc.pricing.layout import Units
from jaxuc.pricing.schedules import MIDDLE, ByMode, Chances, least_costs, self_schedule
from jaxuc.pricing.smoothing import FROZEN, MOST_UNROLLED, Hinge, Scalar, hinge, nearness, total
from jaxuc.pricing.tolls import Tolls, charges_of, excess_of

Hourly = Float[Array, "unit hour"]
BestHours = tuple[ByMode, ByMode, Hourly, Hinge]


class Response(NamedTuple):
    """What the units do at some prices. The last five fields are for one copy of a unit, the last three if it is on."""

    value: Scalar  # the soft least of cost less revenue
    supplied: Float[Array, "hour row"]
    excess: Tolls
    chance: Hourly  # of being on
    output: Hourly
    level: Hourly  # MW above p_min in the middle of a run
    level_bend: Hourly  # the MW more for a unit more of margin, by `nearness`
    holding: Hinge  # of the margin on a MW of reserve


def cut_to(units: Units, ample: Float[ArrayLike, ""]) -> Units:
    """With no unit larger than is ample, or a sliver of a huge one would serve the load at a sliver of its costs."""
    width, top, size = jax.tree.map(lambda mw: jnp.minimum(mw, ample), (units.pieces.width, units.top, units.size))
    return units._replace(pieces=units.pieces._replace(width=width), top=top, size=size)


def for_every_unit(units: Units, of_ramped: Float[Array, "ramped hour"]) -> Hourly:
    """With zeros for the units that have no tolls."""
    return jnp.pad(of_ramped, ((0, len(units.copies) - len(of_ramped)), (0, 0)))


def _sum_by_slot(
    values: Float[Array, "piece hour"], in_slot: Int[np.ndarray, "rank slot"]
) -> Float[Array, "slot hour"]:
    """By gathers, which a CPU does faster than a scatter, and a GPU in a fixed order."""
    if len(in_slot) > MOST_UNROLLED:
        return rows_at(values, in_slot).sum(0)
    return reduce(jax.lax.add, [rows_at(values, pieces) for pieces in in_slot])


def _best_levels(units: Units, margin: Hourly, temperature: Scalar) -> tuple[ByMode, ByMode, Hourly]:
    """When a MW above p_min earns this `margin` before fuel: its net cost, the best level, and that level's bend."""
    pieces = units.pieces
    # Each piece's cost is bent by T·x·(x/width − 1)/2, which is zero at its ends and makes the best x unique.
    band = 2 * pieces.curvature * pieces.width + temperature
    gain = rows_at(margin, pieces.unit) - pieces.slope + temperature / 2
    share = jnp.clip(gain * (1 / band), 0, 1)
    per_megawatt = (band / 2 * share - gain) * share, share, nearness(gain - band / 2, band)
    cost, level, bend = (_sum_by_slot(values * pieces.width, pieces.in_slot) for values in per_megawatt)
    slots = list(units.slot)
    return (
        [rows_at(cost, slot) for slot in slots],
        [rows_at(level, slot) for slot in slots],
        rows_at(bend, slots[MIDDLE]),
    )


def _best_schedules(units: Units, costs: ByMode, temperature: Scalar) -> tuple[Float[Array, " unit"], Chances]:
    """Each unit's soft least cost and chances. One that is held pays for its hours alone: the rest is constant."""
    size, held = jnp.asarray(units.size)[:, 0], units.held
    if held is None:
        return self_schedule(units.program, costs, temperature * size)
    free_costs = [rows_at(cost, held.free) for cost in costs]
    value, chances = self_schedule(units.program, free_costs, temperature * rows_at(size, held.free))
    is_free = held.place >= 0
    place = jnp.maximum(held.place, 0)
    value = jnp.where(is_free, rows_at(value, place), held.chances.mean(costs).sum(1))
    merged = (jnp.where(is_free[:, None], rows_at(new, place), old) for new, old in zip(chances, held.chances))
    return value, Chances(*merged)


def best_hours(units: Units, price: Float[Array, "hour row"], tolls: Tolls, temperature: Scalar) -> BestHours:
    """The net cost of an hour on at each unit's best output and reserve, with the level, its bend, and `holding`."""
    charges = jax.tree.map(lambda charge: for_every_unit(units, charge), charges_of(units.ramps, tolls))
    output_price = units.output_in_row @ price.T
    # Where reserve pays, a unit holds all that its output leaves under `top`. So a MW of output forgoes `holding`.
    holding = hinge(units.reserve_in_row @ price.T - charges.per_reserve, temperature)
    holding = Hinge(*(values * units.holds_reserve for values in holding))
    above_p_min, levels, bend = _best_levels(units, output_price - charges.per_level - holding.value, temperature)
    on = units.base_cost - output_price * units.p_min + charges.per_hour_on
    first, last = charges.per_first_hour, charges.per_last_hour
    at_p_min = on, on + first, on + last, on + first + last
    costs = [fixed + varying - holding.value * top for fixed, varying, top in zip(at_p_min, above_p_min, units.top)]
    return costs, levels, bend, holding


def least_cost(units: Units, price: Float[Array, "hour row"], tolls: Tolls) -> tuple[Scalar, Hourly]:
    """The units' hard least cost less revenue, none of them held, and their levels in the middle of a run."""
    costs, levels, _, _ = best_hours(units, price, tolls, jnp.asarray(FROZEN))
    return least_costs(units.program, costs) @ units.copies[:, 0], levels[MIDDLE]


def units_response(units: Units, price: Float[Array, "hour row"], tolls: Tolls, temperature: Scalar) -> Response:
    """`temperature` is a share of the typical price. That of a unit's schedule is this times its size."""
    hours = best_hours(units, price, tolls, temperature)
    return response_of(units, tolls, hours, *_best_schedules(units, hours[0], temperature))


def response_of(
    units: Units, tolls: Tolls, hours: BestHours, value: Float[Array, " unit"], chances: Chances
) -> Response:
    """What the units do in their `best_hours`, on schedules of this cost and with these chances."""
    _, levels, bend, holding = hours
    level = chances.mean(levels)
    output, reserve = level + units.p_min * chances.on, holding.slope * (chances.mean(list(units.top)) - level)
    copies, ramped = units.copies, len(tolls.rise)
    excess = excess_of(units.ramps, tolls, *jax.tree.map(lambda x: x[:ramped], (chances, level, reserve)))
    return Response(
        value=total(value * copies[:, 0]),
        supplied=((copies * units.output_in_row).T @ output + (copies * units.reserve_in_row).T @ reserve).T,
        excess=jax.tree.map(lambda megawatts: megawatts * copies[:ramped], excess),
        chance=chances.on,
        output=output,
        level=levels[MIDDLE],
        level_bend=bend,
        holding=holding,
    )
