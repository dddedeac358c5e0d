"""The two-stage dual. Each scenario has its own multipliers, and each unit one schedule, at its mean hourly costs.

The functions are written for one scenario, and run `in_each`. What follows from a `mean` alone is then computed once.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.pricing.curvature import Answers, answers_of, compliance_of, newton_move, price_curvatures
from jaxuc.pricing.dual import Evaluation, Market, Multipliers, evaluation_of, others_response
from jaxuc.pricing.inverses import ByRow, FreeRows, Matrices, PriceMove, inverse_of, times
from jaxuc.pricing.layout import Units
from jaxuc.pricing.schedules import least_costs, self_schedule
from jaxuc.pricing.smoothing import FROZEN, Scalar, total
from jaxuc.pricing.units import best_hours, cut_to, response_of

Tree = TypeVar("Tree")
Weights = Float[Array, " scenario"]

_SCENARIO = "scenario"


def in_each(function: Callable[..., Tree]) -> Callable[..., Tree]:
    """The function over a first axis of scenarios."""
    return jax.vmap(function, axis_name=_SCENARIO)


def mean(weight: Scalar, values: Tree) -> Tree:
    """Over the scenarios, of which this one has this `weight`. As a product, it is far quicker than by `psum`."""
    weights, every = jax.lax.all_gather((weight, values), _SCENARIO)
    return jax.tree.map(lambda its: jnp.tensordot(weights, its, 1), every)


def _with_own_rows(units: Units, weight: Scalar) -> Units:
    """Each scenario gets a copy of the coefficients, or XLA would transpose the whole batch for a product with them."""
    output, reserve = (in_row + 0 * weight for in_row in (units.output_in_row, units.reserve_in_row))
    return units._replace(output_in_row=output, reserve_in_row=reserve)


def shared_dual(units: Units, temperature: Scalar, weight: Scalar, market: Market, at: Multipliers) -> Evaluation:
    """The mean of the scenarios' values is the dual's. Its slope in a scenario's multipliers is `weight` times this."""
    units = _with_own_rows(units, weight)
    hours = best_hours(units, at.price, at.tolls, temperature)
    schedules = self_schedule(units.program, mean(weight, hours[0]), temperature * units.size[:, 0])
    # Unless the chances are stored, and flat, XLA transposes them again for each scenario.
    schedules = jax.tree.map(lambda its: jax.lax.optimization_barrier(its.ravel()).reshape(its.shape), schedules)
    return evaluation_of(response_of(units, at.tolls, hours, *schedules), market, at, temperature)


def hard_expected_dual(units: Units, weights: Weights, market: Market, multipliers: Multipliers) -> Scalar:
    """The lower bound that these multipliers prove."""
    units, frozen = cut_to(units, market.ample.max()), jnp.asarray(FROZEN)

    def value(weight: Scalar, market: Market, at: Multipliers) -> Scalar:
        costs = mean(weight, best_hours(_with_own_rows(units, weight), at.price, at.tolls, frozen)[0])
        others = mean(weight, others_response(market, at, frozen)[0].value)
        return others + total(least_costs(units.program, costs) * units.copies[:, 0])

    return in_each(value)(weights, market, multipliers)[0]


def shared_newton_move(
    units: Units,
    temperature: Scalar,
    weight: Scalar,
    market: Market,
    where: Multipliers,
    at: Evaluation,
    is_free: Multipliers,
    slope: Multipliers,
) -> Multipliers:
    """A status answers the mean of the scenarios' prices: each one's own by its `weight`, and the rest together."""
    answers = answers_of(units, at.units, temperature)
    output, held, status = mean(weight, (answers.output, answers.holds * answers.room, answers.status))
    zero = jnp.zeros_like(output)
    in_common = Answers(
        level=zero,
        reserve=zero,
        status=status * (1 - mean(weight, weight)),
        running=zero,
        holds=zero + 1,
        room=held,
        output=output,
    )
    tied = partial(_tied, weight, price_curvatures(units, in_common, zero))
    units, answers = _with_own_rows(units, weight), answers._replace(status=weight * status)
    compliance = compliance_of(units, market, where, at, answers, is_free, temperature, tied)
    return newton_move(units, market, compliance, slope, lambda values: mean(weight, values.sum()))


def _tied(weight: Scalar, common: Matrices, matrix: Matrices, ridge: ByRow, is_free: FreeRows) -> PriceMove:
    """The solver with a `common` curvature in the scenarios' mean price added, by Woodbury's identity."""
    alone = inverse_of(matrix, ridge, is_free)
    yielding = mean(weight, alone).astype(jnp.float64)
    moves = yielding.diagonal(0, 1, 2) > 0
    invert = partial(inverse_of, ridge=(~moves).astype(jnp.float64), is_free=moves)
    # It is (common⁻¹ + yielding)⁻¹, but `common` may have no inverse.
    stiffness = invert(yielding)
    resisting = (stiffness - stiffness @ invert(stiffness + common) @ stiffness).astype(alone.dtype)
    return lambda pull: times(alone, pull - times(resisting, mean(weight, times(alone, pull))))
