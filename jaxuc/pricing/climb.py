"""Climbing one scenario's dual through falling temperatures."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Float, Int

from jaxuc.pricing import lbfgs
from jaxuc.pricing.boxes import ByBox
from jaxuc.pricing.curvature import answers_of, compliance_of, newton_move
from jaxuc.pricing.dual import Market, Multipliers, dual
from jaxuc.pricing.layout import Units
from jaxuc.pricing.rows import DEAREST, PricedRows, price_range
from jaxuc.pricing.smoothing import Scalar
from jaxuc.pricing.stores import warmed
from jaxuc.pricing.units import Hourly, cut_to
from jaxuc.runtime.padding import padded

REACH = 1.0  # the most that a multiplier moves in one step, in typical prices, unless it only doubles
_MOST_STAGES = 3  # every plan is padded to this length, so that all share a compilation


class Stage(NamedTuple):
    """A climb at one temperature."""

    temperature: float  # a share of the typical price
    evaluations: int  # the most
    patience: float  # a gain below this share of what the smoothing itself costs, temperature × MWh, ends the stage


class Plan(NamedTuple):
    """Stages as arrays. Those with no evaluations are padding, and come last."""

    temperature: Float[np.ndarray, "*scenario stage"]
    evaluations: Int[np.ndarray, "*scenario stage"]
    patience: Float[np.ndarray, "*scenario stage"]


def plan_of(stages: Sequence[Stage]) -> Plan:
    """These stages, in order."""
    temperature, evaluations, patience = padded(np.array(stages, float), _MOST_STAGES).T
    return Plan(temperature, evaluations.astype(int), patience)


class Climbed(NamedTuple):
    """The last stage's best multipliers, the dual's value there, and what the units and boxes do there."""

    multipliers: Multipliers
    value: Scalar
    chance: Hourly
    level: Hourly
    box_output: ByBox
    power: Hourly | None  # on a grid alone
    evaluations: Int[Array, ""]  # in all stages


def flat(multipliers: Multipliers) -> lbfgs.Vector:
    """Written part by part, because XLA does not vectorise what it fuses into a concatenation."""
    parts, filled = jax.tree.leaves(multipliers), 0
    vector = jnp.zeros(sum(values.size for values in parts), multipliers.price.dtype)
    for values in parts:
        vector, filled = jax.lax.dynamic_update_slice(vector, values.ravel(), [filled]), filled + values.size
    return vector


def bounds_of(
    rows: PricedRows, unravel: Callable[[lbfgs.Vector], Multipliers], point: lbfgs.Vector, slope: lbfgs.Vector
) -> tuple[lbfgs.Vector, lbfgs.Vector]:
    """On a move from this point. The prices come first, then the tolls, then the water values."""
    price, _, water = unravel(point)
    lowest, highest = price_range(rows, price, unravel(slope).price)
    waters = 0 if water is None else water.size
    lower = jnp.pad(lowest.ravel(), (0, len(point) - lowest.size - waters))
    upper = jnp.pad(highest.ravel(), (0, len(point) - highest.size), constant_values=DEAREST if waters else jnp.inf)
    return jnp.pad(lower, (0, waters), constant_values=-DEAREST), upper


def climb(units: Units, market: Market, start: Multipliers, plan: Plan) -> Climbed:
    """Each stage's first evaluation is where the last one ended, or at `start` brought within its ranges."""
    units = cut_to(units, market.ample)
    (point, unravel), on_grid = ravel_pytree(start), market.rows.same_line is not None

    def evaluate(market: Market, point: lbfgs.Vector, temperature: Scalar) -> lbfgs.Trial:
        found = dual(units, market, unravel(point), temperature)

        def preconditioner(is_free: Bool[Array, " variable"]) -> Callable[[lbfgs.Vector], lbfgs.Vector]:
            answers = answers_of(units, found.units, temperature)
            compliance = compliance_of(units, market, unravel(point), found, answers, unravel(is_free), temperature)
            return lambda slope: flat(newton_move(units, market, compliance, unravel(slope)))

        by_products = found.units.chance, found.units.level, found.box_output, found.units.output if on_grid else None
        return lbfgs.Trial(found.value, flat(found.slope), preconditioner, by_products)

    bounds = partial(bounds_of, market.rows, unravel)
    Progress = tuple[Int[Array, ""], Int[Array, ""], lbfgs.State]

    def run_stage(progress: Progress) -> Progress:
        stage, spent, state = progress
        temperature, evaluations, patience = (jnp.asarray(values)[stage] for values in plan)
        tolerance = patience * temperature * market.energy
        its = market._replace(stores=warmed(market.stores, unravel(state.point).water))
        problem = lbfgs.Problem(lambda x: evaluate(its, x, temperature), bounds, REACH, tolerance, evaluations)
        state = lbfgs.maximise(problem, lbfgs.init(state.point, state.by_products))
        return stage + 1, spent + state.evaluations, state

    nothing = jnp.zeros((len(units.copies), len(start.price)), point.dtype)
    no_output = jnp.hstack([market.boxes.low, *([] if market.stores is None else [market.stores.rates.low])])
    count = jnp.count_nonzero(plan.evaluations)
    first = lbfgs.init(point, (nothing, nothing, no_output, nothing if on_grid else None))
    _, spent, last = jax.lax.while_loop(lambda now: now[0] < count, run_stage, (jnp.int32(0), jnp.int32(0), first))
    chance, level, box_output, power = last.by_products
    return Climbed(unravel(last.point), last.value, chance, level, box_output, power, spent)
