"""The loop for the network across hours: a primal-dual interior-point method."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxuc.alhn.coupled import barrier, newton
from jaxuc.alhn.coupled.barrier import Bounds, Point
from jaxuc.alhn.coupled.network import CoupledNetwork, Equations, Neurons, rows_and_levels
from jaxuc.alhn.coupled.rows import RowValues, is_steady
from jaxuc.alhn.coupled.step import USABLE_ERROR, direction, error, linearise, move, sum_over_bounds
from jaxuc.alhn.hourly.neurons import Scalar
from jaxuc.alhn.precision import require_float64

_BOLD_ITERATIONS = 60  # bold steps that have not converged by then are taken to have failed
_PATIENCE = 4  # steps with no gain to wait for the finer goal, once the cost is right
_TRIES = 2  # one with bold steps, and one with safe steps


class CoupledResult(NamedTuple):
    """Where the loop stopped. `price` has the multiplier on each row, and then on each store's level equation.

    `sway` is about how each would move for a MW's change in the rows. It is large where the price is not unique.
    """

    outputs: Neurons
    price: Equations
    sway: RowValues
    iterations: Int[Array, ""]
    converged: Bool[Array, ""]


class _Setting(NamedTuple):
    """What stays the same throughout one try."""

    network: CoupledNetwork
    weight: Bounds
    total_weight: Scalar
    dearest: Scalar
    tolerance: Scalar
    bold: Bool[Array, ""]
    max_iterations: Int[Array, ""]


class _State(NamedTuple):
    point: Point
    best: CoupledResult
    least_error: Float[Array, ""]
    iterations: Int[Array, ""]
    done: Bool[Array, ""]


class _Tries(NamedTuple):
    made: Int[Array, ""]
    result: CoupledResult


def _step(setting: _Setting, state: _State) -> _State:
    """Measure the point, keep it if it is the best so far, and move on unless it is the last."""
    network, point, iterations = setting.network, state.point, state.iterations + 1
    here = linearise(network, setting.weight, setting.total_weight, point)
    found = error(network, point, here, setting.tolerance)
    sway = jax.lax.cond(found <= USABLE_ERROR, lambda: newton.sway(network, here.factors), lambda: state.best.sway)
    result = CoupledResult(point.outputs, point.price, sway, iterations, converged=found <= USABLE_ERROR)

    at_goal_or_nan = ~(found > here.finer)
    # This near the goal, an error that grows again is rounding, and more steps will not mend it.
    patience = jnp.where(state.least_error < USABLE_ERROR * here.finer, 0, _PATIENCE)
    stalled = state.best.converged & (found > state.least_error) & (iterations > state.best.iterations + patience)
    done = at_goal_or_nan | stalled | (iterations >= setting.max_iterations)
    towards = direction(network, setting.weight, point, here, is_needed=~done)
    # A bold step leaves the constraints a little unmet, which on a grid would often end the loop short of its goal.
    is_bold = setting.bold & ~((result.converged | state.best.converged) & (not is_steady(network.free_rows)))
    return _State(
        point=move(point, here, towards, is_bold, setting.dearest),
        best=jax.tree.map(partial(jnp.where, found < state.least_error), result, state.best),
        least_error=jnp.fmin(found, state.least_error),
        iterations=iterations,
        done=done,
    )


def run_coupled(
    network: CoupledNetwork, typical_price: Scalar, tolerance: Scalar = 1e-4, max_iterations: Int[ArrayLike, ""] = 200
) -> CoupledResult:
    """Iterate until the constraints hold to `tolerance` MW and the duality gap is closed.

    Bold steps halve the iterations but carry no guarantee, so if they fail the loop starts again
    with safe ones. `typical_price` only sets the scale, so the result is the same in any currency.
    """
    require_float64(network)
    network = network._replace(cost=network.cost / typical_price, curvature=network.curvature / typical_price)
    weight, start = barrier.init(network)
    total_weight, dearest = sum_over_bounds(weight), jnp.abs(network.cost).max()

    def try_again(tries: _Tries) -> _Tries:
        bold = tries.made == 0
        most = jnp.where(bold, jnp.minimum(_BOLD_ITERATIONS, max_iterations), max_iterations)
        setting = _Setting(network, weight, total_weight, dearest, tolerance, bold, most)
        first = _State(start, tries.result, jnp.asarray(jnp.inf), tries.result.iterations, done=jnp.asarray(False))
        last = jax.lax.while_loop(lambda state: ~state.done, partial(_step, setting), first)
        return _Tries(tries.made + 1, last.best._replace(iterations=last.iterations))

    def is_worth_trying(tries: _Tries) -> Bool[Array, ""]:
        return (tries.made < _TRIES) & ~tries.result.converged

    # The tries are a loop too, so that the step is compiled once.
    zero, sway = jnp.asarray(0), rows_and_levels(network, start.price)[0]
    nothing = CoupledResult(start.outputs, start.price, sway, iterations=zero, converged=jnp.asarray(False))
    best = jax.lax.while_loop(is_worth_trying, try_again, _Tries(zero, nothing)).result
    outputs = jnp.minimum(best.outputs, network.span)  # which rounding may have passed
    return best._replace(outputs=outputs, price=best.price * typical_price, sway=best.sway * typical_price)
