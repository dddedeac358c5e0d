"""An estimate of the dual's curvature that is quick to invert. It shapes the climb's steps, and no result rests on it.

True curvatures differ a thousandfold between hours. The estimate keeps a matrix for each hour's prices, a number for
each toll, and the one strong tie between them: a toll on reserve must follow the price of reserve.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxuc.model.system import RESERVE
from jaxuc.pricing.dual import Evaluation, Market, Multipliers
from jaxuc.pricing.inverses import Matrices, PriceMove, Solver, solver_of
from jaxuc.pricing.layout import Units
from jaxuc.pricing.schedules import MIDDLE
from jaxuc.pricing.smoothing import FEW_ROWS, Scalar, outer_sum
from jaxuc.pricing.stores import WaterBends
from jaxuc.pricing.tolls import ByRamp, Tolls, hour_before
from jaxuc.pricing.units import Hourly, Response, for_every_unit
from jaxuc.pricing.water import Sum, water_move

# These were fitted to the climb's progress on real fleets.
_LEAST_CHANCE = 0.18  # added to a unit's chance of being on, since a step may turn it on
_STATUS_SHARE, _LEAST_DOUBT = 0.65, 3e-4  # a status answers an hour's price less than if hours were independent
_TOLL_RIDGE, _TOLL_STATUS = 0.011, 0.06  # shares of a unit's size that answer a toll by level, and by status
_TOLLED_RESERVE = 0.45  # the share of its reserve that a unit loses to a toll that follows the price
_PRICE_RIDGE = 0.008  # of the mean MW: keeps an hour's matrix invertible where nothing is near the margin
_DAMPING = 7.0  # times the slope: the estimate alone moves a multiplier by at most 1 / this typical prices
_TINY = 1e-9  # keeps a divisor above zero


class Compliance(NamedTuple):
    """The inverse of the curvature, factored. It is zero for a multiplier that is held at its bound."""

    price: PriceMove
    tolls: Tolls
    follows: ByRamp  # how far a unit's toll on reserve moves with the price that its reserve gets
    water: WaterBends | None  # not inverted: `water` does that


def _on_reserve(tolls: Tolls) -> str:
    """The name of the toll that charges reserve, if any does."""
    return "rise" if tolls.reserve is None else "reserve"


def _caution(
    slope: Float[Array, "*shape"], value: Float[Array, "*shape"], lowest: ArrayLike = 0.0, ridge: ArrayLike = 0.0
) -> Float[Array, "*shape"]:
    """Curvature that keeps a step short, and that lets a falling multiplier reach its bound but not aim beyond it.

    Above a typical price, steps may grow with the multiplier, so that a price of scarcity is soon reached.
    """
    damping = (_DAMPING * jnp.abs(slope) + ridge) / jnp.maximum(jnp.abs(value), 1)
    return damping + jnp.maximum(-slope, 0) / (value - lowest + _TINY)


class Answers(NamedTuple):
    """Three things answer a price: a unit's level, its reserve, and whether it is on. These are their curvatures."""

    level: Hourly
    reserve: Hourly
    status: Hourly  # per MW² that the unit brings by being on
    running: Hourly  # the copies that count as on
    holds: Hourly  # the share of its `room` that it holds as reserve
    room: Hourly
    output: Hourly


def answers_of(units: Units, response: Response, temperature: Scalar) -> Answers:
    """Of units that choose their schedules for this scenario alone."""
    chance, room = jnp.clip(response.chance, 0, 1), jnp.maximum(units.top[MIDDLE] - response.level, 0)
    running = units.copies * (chance + _LEAST_CHANCE)
    return Answers(
        level=running * response.level_bend,
        reserve=running * room * response.holding.bend,
        status=_STATUS_SHARE * units.copies * (chance * (1 - chance) + _LEAST_DOUBT) / (temperature * units.size),
        running=running,
        holds=response.holding.slope,
        room=room,
        output=units.p_min + response.level,
    )


def _toll_curvatures(units: Units, answers: Answers, like: Tolls, temperature: Scalar) -> tuple[Tolls, ByRamp]:
    """Each toll's curvature apart from reserve, and the curvature that ties the toll on reserve to its price."""
    ramped, in_rise = len(like.rise), units.ramps.reserve_in_rise
    level, reserve, status, running, holds = (values[:ramped] for values in answers[:5])
    size = units.size[:ramped]
    floor = _TOLL_RIDGE * size / temperature * (running + _LEAST_CHANCE) + _TOLL_STATUS * status * size**2
    # A ramp's toll moves the levels of both its hours. Charged on reserve too, it is no reason to give less output.
    before = hour_before(level + floor)
    rise, fall = before + floor + level * (1 - holds * in_rise) ** 2, before + floor + level
    if like.reserve is None:
        return Tolls(rise, fall, None), reserve * in_rise
    return Tolls(rise, fall, floor + level * holds**2), reserve


def price_curvatures(units: Units, answers: Answers, follows: Hourly) -> Matrices:
    """A unit moves the rows along its coefficients for output and for reserve, so three sums give each matrix."""
    level, reserve, status, _, holds, room, output = answers
    held = holds * room * (1 - _TOLLED_RESERVE * follows)
    of_output, of_both = level + status * output**2, status * output * held - level * holds
    of_reserve = level * holds**2 + status * held**2 + reserve * (1 - follows)
    if (rows := units.output_in_row.shape[1]) > FEW_ROWS:  # reserve enters one row alone
        in_reserve, is_reserve = units.reserve_in_row[:, RESERVE, None], np.arange(rows)[None] == RESERVE
        half = (of_both * in_reserve).T @ units.output_in_row + (of_reserve.T @ in_reserve**2 / 2) * is_reserve
        edge = half[:, :, None] * is_reserve[None]
        return outer_sum(units.output_in_row.T, of_output.T) + edge + edge.mT
    by_output, by_reserve = units.output_in_row[:, :, None], units.reserve_in_row[:, :, None]

    def summed(weight: Hourly, pattern: Float[ArrayLike, "unit row row"]) -> Float[Array, "row row hour"]:
        return jnp.tensordot(pattern, weight, (0, 0))

    return (
        summed(of_output, by_output * by_output.mT)
        + summed(of_both, by_output * by_reserve.mT + by_reserve * by_output.mT)
        + summed(of_reserve, by_reserve * by_reserve.mT)
    ).transpose(2, 0, 1)


def compliance_of(
    units: Units,
    market: Market,
    where: Multipliers,
    at: Evaluation,
    answers: Answers,
    is_free: Multipliers,
    temperature: Scalar,
    solver: Solver = solver_of,
) -> Compliance:
    """The tolls are eliminated first, which leaves a small matrix for each hour."""
    name = _on_reserve(where.tolls)
    own, tie = _toll_curvatures(units, answers, where.tolls, temperature)
    own = jax.tree.map(jnp.add, own, jax.tree.map(_caution, at.slope.tolls, where.tolls))
    whole = own._replace(**{name: getattr(own, name) + tie})
    tolls = jax.tree.map(lambda free, curvature: jnp.where(free, 1 / curvature, 0), is_free.tolls, whole)
    follows = tie * getattr(tolls, name)

    matrix = price_curvatures(units, answers, for_every_unit(units, follows)) + at.other_bend
    least = _PRICE_RIDGE * market.energy / len(matrix) * _reach(units, market) + _TINY
    ridge = _caution(at.slope.price, where.price, market.rows.lowest_price, least)
    price = solver(matrix, ridge, is_free.price)
    return Compliance(price, tolls, follows, None if at.stores is None else at.stores.bends)


def _reach(units: Units, market: Market) -> Float[Array, "1 row"] | float:
    """The fleet's mean square coefficient in each row. Most of it is far from any one line."""
    if market.rows.same_line is None:
        return 1.0
    size = units.size * units.copies
    return size.T @ (units.output_in_row**2 + units.reserve_in_row**2) / size.sum()


def newton_move(
    units: Units, market: Market, compliance: Compliance, slope: Multipliers, summed: Sum = jnp.sum
) -> Multipliers:
    """The move that would bring this slope to zero, if the estimate were right. `summed` is as in `water_move`."""
    name, in_row = _on_reserve(slope.tolls), units.reserve_in_row[: len(compliance.follows)]
    pull = slope.price + (in_row.T @ (compliance.follows * getattr(slope.tolls, name))).T
    if market.stores is None or compliance.water is None or slope.water is None:
        price, water = compliance.price(pull), None
    else:
        price, water = water_move(market.stores, compliance.water, compliance.price, pull, slope.water, summed)
    tolls = jax.tree.map(jnp.multiply, compliance.tolls, slope.tolls)
    tolls = tolls._replace(**{name: getattr(tolls, name) + compliance.follows * (in_row @ price.T)})
    return Multipliers(price, tolls, water)
