"""Climbing the two-stage dual at one temperature. All the scenarios' multipliers make one vector."""

from functools import partial

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool

from jaxuc.pricing import lbfgs
from jaxuc.pricing.climb import REACH, Climbed, Stage, bounds_of, flat
from jaxuc.pricing.dual import Market, Multipliers
from jaxuc.pricing.expected.dual import Weights, in_each, shared_dual, shared_newton_move
from jaxuc.pricing.layout import Units
from jaxuc.pricing.rows import DEAREST
from jaxuc.pricing.stores import warmed
from jaxuc.pricing.units import cut_to

_LEAST_WEIGHT = 1e-20  # keeps a divisor above zero


def climb_together(units: Units, weights: Weights, market: Market, start: Multipliers, stage: Stage) -> Climbed:
    """The `value`, the `chance` and the `evaluations` serve all scenarios. The rest is by scenario."""
    units, market = cut_to(units, market.ample.max()), market._replace(stores=warmed(market.stores, start.water))
    point, unravel = ravel_pytree(start)
    temperature, on_grid = jnp.asarray(stage.temperature, point.dtype), market.rows.same_line is not None

    def scaled(factor: Weights, values: Multipliers) -> Multipliers:
        return jax.tree.map(lambda its: factor[:, None, None] * its, values)

    def evaluate(point: lbfgs.Vector) -> lbfgs.Trial:
        where = unravel(point)
        found = in_each(partial(shared_dual, units, temperature))(weights, market, where)

        def move(is_free: Bool[Array, " variable"], slope: lbfgs.Vector) -> lbfgs.Vector:
            own = scaled(1 / jnp.maximum(weights, _LEAST_WEIGHT), unravel(slope))
            newton = in_each(partial(shared_newton_move, units, temperature))
            return flat(scaled(weights > 0, newton(weights, market, where, found, unravel(is_free), own)))

        did = found.units
        by_products = did.chance[0], did.level, found.box_output, did.output if on_grid else None
        slope = flat(scaled(weights, found.slope))
        return lbfgs.Trial(weights @ found.value, slope, lambda is_free: partial(move, is_free), by_products)

    def bounds(point: lbfgs.Vector, slope: lbfgs.Vector) -> tuple[lbfgs.Vector, lbfgs.Vector]:
        """Where no one commitment meets all the hard rows, the dual has no top."""
        lower, upper = bounds_of(market.rows, unravel, point, slope)
        return jnp.maximum(lower, -DEAREST), jnp.minimum(upper, DEAREST)

    tolerance = stage.patience * temperature * (weights @ market.energy)
    nothing = jnp.zeros((len(weights), len(units.copies), start.price.shape[1]), point.dtype)
    no_output = jnp.dstack([market.boxes.low, *([] if market.stores is None else [market.stores.rates.low])])
    first = lbfgs.init(point, (nothing[0], nothing, no_output, nothing if on_grid else None))
    last = lbfgs.maximise(lbfgs.Problem(evaluate, bounds, REACH, tolerance, stage.evaluations), first)
    chance, level, box_output, power = last.by_products
    return Climbed(unravel(last.point), last.value, chance, level, box_output, power, last.evaluations)
