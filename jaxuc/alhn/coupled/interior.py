"""The loop for the network across hours: a primal-dual interior-point method."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxuc.alhn.coupled import barrier, newton
from jaxuc.alhn.coupled.barrier import Bounds, Point
from jaxuc.alhn.coupled.network import CoupledNetwork, Neurons, RowValues
from jaxuc.alhn.coupled.step import USABLE_ERROR, direction, error, linearise, move
from jaxuc.alhn.hourly.neurons import Scalar
from jaxuc.alhn.precision import require_float64

_BOLD_ITERATIONS = 45  # bold steps that have not converged by then are taken to have failed
_TRIES = 2  # one with bold steps, and one with safe steps


class CoupledResult(NamedTuple):
    """Where the loop stopped. `price` has the multiplier on each row.

    `sway` is about how far each would move for a MW's change in the rows. It is large where the price is not unique.
    """

    outputs: Neurons
    price: RowValues
    sway: RowValues
    iterations: Int[Array, ""]
    converged: Bool[Array, ""]


class _Setting(NamedTuple):
    """What stays the same throughout one try."""

    network: CoupledNetwork
    weight: Bounds
    typical_price: Scalar
    tolerance: Scalar
    bold: Bool[Array, ""]
    max_iterations: Int[Array, ""]


class _State(NamedTuple):
    """`error` is that of the point before this one, as a step measures the point that it leaves."""

    point: Point
    error: Float[Array, ""]
    best: CoupledResult
    least_error: Float[Array, ""]
    iterations: Int[Array, ""]


class _Tries(NamedTuple):
    made: Int[Array, ""]
    result: CoupledResult


def _init(start: Point, earlier_try: CoupledResult) -> _State:
    unknown = jnp.asarray(jnp.inf)
    return _State(start, error=unknown, best=earlier_try, least_error=unknown, iterations=earlier_try.iterations)


def _step(setting: _Setting, state: _State) -> _State:
    network, weight, point = setting.network, setting.weight, state.point
    here = linearise(network, weight, point, setting.typical_price)
    found = error(network, point, here, setting.tolerance)
    sway = newton.sway(network, here.factors)
    result = CoupledResult(point.outputs, point.price, sway, state.iterations, converged=found <= USABLE_ERROR)
    return _State(
        point=move(point, direction(network, weight, point, here, setting.typical_price), setting.bold),
        error=found,
        best=jax.tree.map(partial(jnp.where, found < state.least_error), result, state.best),
        least_error=jnp.fmin(found, state.least_error),
        iterations=state.iterations + 1,
    )


def _terminate(setting: _Setting, state: _State) -> Bool[Array, ""]:
    at_goal_or_nan = ~(state.error > 1)
    # This near the goal, an error that grows again is rounding, and more steps will not mend it.
    stalled = (state.least_error < USABLE_ERROR) & (state.error > state.least_error)
    return at_goal_or_nan | stalled | (state.iterations >= setting.max_iterations)


def run_coupled(
    network: CoupledNetwork, typical_price: Scalar, tolerance: Scalar = 1e-4, max_iterations: Int[ArrayLike, ""] = 200
) -> CoupledResult:
    """Iterate until the constraints hold to `tolerance` MW and the duality gap is closed.

    Bold steps halve the iterations but carry no guarantee, so if they fail the loop starts again
    with safe ones. `typical_price` only sets the scale, so the result is the same in any currency.
    """
    require_float64(network)
    weight, start = barrier.init(network, typical_price)

    def try_again(tries: _Tries) -> _Tries:
        bold = tries.made == 0
        most = jnp.where(bold, jnp.minimum(_BOLD_ITERATIONS, max_iterations), max_iterations)
        setting = _Setting(network, weight, typical_price, tolerance, bold, most)
        first = _init(start, tries.result)
        last = jax.lax.while_loop(lambda state: ~_terminate(setting, state), partial(_step, setting), first)
        return _Tries(tries.made + 1, last.best._replace(iterations=last.iterations))

    def is_worth_trying(tries: _Tries) -> Bool[Array, ""]:
        return (tries.made < _TRIES) & ~tries.result.converged

    # The tries are a loop too, so that the step is compiled once.
    zero = jnp.asarray(0)
    nothing = CoupledResult(start.outputs, start.price, sway=start.price, iterations=zero, converged=jnp.asarray(False))
    best = jax.lax.while_loop(is_worth_trying, try_again, _Tries(zero, nothing)).result
    return best._replace(outputs=jnp.minimum(best.outputs, network.span))  # which clears the idle neurons' dummies
