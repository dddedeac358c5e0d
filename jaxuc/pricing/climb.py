"""Climbing one scenario's dual at one temperature, in variables that make its curvature about even."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float, Int

from jaxuc.model.system import BALANCE, RESERVE
from jaxuc.pricing import lbfgs
from jaxuc.pricing.dual import Market, Multipliers, dual
from jaxuc.pricing.layout import Units
from jaxuc.pricing.units import Hourly, Tolls, cut_to, levels

_REACH = 2.0  # the most that a multiplier moves in one step, in typical prices, unless it only doubles
_PATIENCE = 2e-4  # a gain below this share of what the smoothing itself costs, temperature × MWh, ends the climb
_MARGINAL_SHARE = 1 / 8  # about so much of a row's MW is near enough to the margin to answer a change in its price


class Climbed(NamedTuple):
    """The best multipliers found, the dual's value there, and each unit's chance of being on and level."""

    multipliers: Multipliers
    value: Float[Array, ""]
    chance: Hourly
    level: Hourly


def _shear(market: Market, multipliers: Multipliers, sign: int) -> Multipliers:
    """Add the price of reserve to that of energy, or with a `sign` of −1 take it off.

    A unit's output follows the difference of the two prices, and its commitment that of reserve, so the climb is in
    those. An hour whose balance has a penalty is left alone, as its price's range would be no box in those variables.
    """
    is_hard = jnp.isinf(market.rows.highest_price[:, BALANCE])
    price = jnp.asarray(multipliers.price)
    is_balance = jnp.arange(price.shape[1]) == BALANCE
    return multipliers._replace(price=price + sign * (is_hard[:, None] & is_balance[None]) * price[:, RESERVE, None])


def _megawatts_moved(units: Units, market: Market, like: Multipliers) -> Multipliers:
    """About how many MW answer to each multiplier. The dual's curvature is that over the temperature."""
    megawatts, boxes = jnp.asarray(units.size * units.copies), market.boxes
    # Balance and reserve move the whole fleet. A later row moves the blocks that are in it.
    in_row = units.output_in_row**2 @ megawatts + boxes.output_in_row**2 @ (boxes.high - boxes.low).mean(0)
    is_later = jnp.arange(len(in_row)) > RESERVE
    by_row = jnp.where(is_later, jnp.maximum(in_row, units.size.min()), megawatts.sum()) * _MARGINAL_SHARE
    by_unit = jnp.maximum(megawatts, units.size)  # a column of padding has no copies
    return Multipliers(
        price=jnp.broadcast_to(by_row, like.price.shape),
        tolls=jax.tree.map(lambda toll: jnp.broadcast_to(by_unit[: toll.shape[1]], toll.shape), like.tolls),
    )


def _ranges(market: Market, tolls: Tolls) -> tuple[Multipliers, Multipliers]:
    """The lowest and the highest multipliers. `_shear` moves only prices that have no bounds."""
    lowest = Multipliers(jnp.asarray(market.rows.lowest_price), jax.tree.map(jnp.zeros_like, tolls))
    unbounded = jax.tree.map(lambda toll: jnp.full_like(toll, jnp.inf), tolls)
    return lowest, Multipliers(jnp.asarray(market.rows.highest_price), unbounded)


def climb(
    units: Units,
    market: Market,
    start: Multipliers,
    temperature: Float[ArrayLike, ""],
    evaluations: Int[ArrayLike, ""],
) -> Climbed:
    """Climb for at most so many evaluations. The first is at `start`, brought within its ranges."""
    units, heat = cut_to(units, market.ample), jnp.asarray(temperature)
    moved, unravel = ravel_pytree(_megawatts_moved(units, market, start))
    scale = jnp.sqrt(heat / moved)

    def flat(multipliers: Multipliers) -> lbfgs.Vector:
        return ravel_pytree(multipliers)[0] / scale

    def multipliers_at(point: lbfgs.Vector) -> Multipliers:
        return _shear(market, unravel(point * scale), +1)

    lowest, highest = _ranges(market, start.tolls)
    problem = lbfgs.Problem(
        evaluate=jax.value_and_grad(lambda point: dual(units, market, multipliers_at(point), heat), has_aux=True),
        lower=flat(lowest),
        upper=flat(highest),
        reach=_REACH / scale,
        tolerance=_PATIENCE * heat * market.energy,
        most_evaluations=evaluations,
    )
    no_chance = jnp.zeros((len(start.price), len(units.copies)))
    best = lbfgs.maximise(problem, lbfgs.init(flat(_shear(market, start, -1)), no_chance)).best
    found = multipliers_at(best.point)
    return Climbed(found, best.value, chance=best.by_product, level=levels(units, found.price, found.tolls, heat))
