"""The fixed point, and a dispatch that is differentiated there."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, overload

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxuc.alhn.cases import reading
from jaxuc.alhn.cases.laying import lay_out
from jaxuc.alhn.cases.network import CaseNetwork
from jaxuc.alhn.cases.reading import CaseOptimum
from jaxuc.alhn.coupled.hopfield import neurons as across
from jaxuc.alhn.coupled.hopfield import response
from jaxuc.alhn.coupled.hopfield.neurons import HopfieldNetwork
from jaxuc.alhn.coupled.hopfield.response import LEAST_GAIN
from jaxuc.alhn.coupled.hopfield.rest import at_rest, resting_logit
from jaxuc.alhn.either import AnyNetwork, dynamics, neurons_of, run, running_cost
from jaxuc.alhn.hourly.loop import Result
from jaxuc.alhn.hourly.neurons import Network, State, gain, total
from jaxuc.alhn.steps.newton import NewtonSteps


class Optimum(NamedTuple):
    """Outputs, prices and running cost at the fixed point."""

    power: Float[Array, "hour unit"]
    price: Float[Array, " hour"]
    cost: Float[Array, ""]
    converged: Bool[Array, ""]


def _settle(network: AnyNetwork) -> Result:
    return run(jax.lax.stop_gradient(network), NewtonSteps(), 1e-7, 300)


def _tangent(value: Array) -> Array:
    """Zero, with the derivatives of `value`."""
    return value - jax.lax.stop_gradient(value)


def fixed_point(network: AnyNetwork) -> State:
    """Where every step rule comes to rest, to 1e-7 MW. It is NaN if the units cannot meet the demand."""
    result, neurons = _settle(network), jax.lax.stop_gradient(neurons_of(network))
    state = State(result.inputs, result.price) if isinstance(neurons, Network) else at_rest(neurons, result.price)
    return State(*(jnp.where(result.converged, values, jnp.nan) for values in state))


@overload
def differentiable_dispatch(network: Network) -> Optimum: ...
@overload
def differentiable_dispatch(network: CaseNetwork) -> CaseOptimum: ...
def differentiable_dispatch(network: Network | CaseNetwork) -> Optimum | CaseOptimum:
    """The dispatch, with exact first derivatives in every field of `network`, in forward or reverse mode.

    By the implicit function theorem they are the derivatives of one Newton step from the fixed
    point. The loop itself is not differentiated, so memory does not grow with its iterations.
    On a plateau of the supply curve, where no derivative exists, the cost's is the price and the outputs' are zero.
    """
    if isinstance(network, Network):
        return _within_hours(network)
    laid = lay_out(network)
    return reading.optimum(network, laid, *_across_hours(laid.neurons))


def _within_hours(network: Network) -> Optimum:
    result = _settle(network)
    flow = dynamics(network, State(result.inputs, result.price))
    steepness = gain(network.span, network.slope, flow.activation)
    give = jax.lax.stop_gradient(steepness / (1 + 2 * network.c[None] * steepness))
    residual, sloped = _tangent(flow.residual), total(give) > LEAST_GAIN
    shift = sloped * (_tangent(flow.imbalance) - total(give * residual)) / jnp.where(sloped, total(give), 1)
    power = flow.power + give * (residual + shift[:, None])
    cost = running_cost(network, power) + result.price @ _tangent(network.demand - total(power))
    return Optimum(power, result.price + shift, cost, result.converged)


def _across_hours(network: HopfieldNetwork) -> Optimum:
    """The same Newton step, with a linear system in place of each hour's division. `power` is by neuron."""
    result, fixed = _settle(network), jax.lax.stop_gradient(network)
    # A neuron with no span has an input too, which says whether it would use one.
    width = 1 / (2 * fixed.slope)
    inputs = width * resting_logit(fixed, across.earnings(fixed, result.price), width)
    give = across.give(fixed, inputs)
    factors = response.factorise(fixed, give + LEAST_GAIN)  # so that some neuron answers each equation

    def solved(respond: Callable[[Array], Array], unmet: Array) -> Array:
        """Twice, as the first pass leaves few digits in the multiplier of a limit that binds."""

        def mended(_: Array, change: Array) -> Array:
            return change + response.solve(fixed, factors, unmet - respond(change))

        return jax.lax.fori_loop(0, 2, mended, jnp.zeros_like(unmet))

    flow = dynamics(network, State(inputs, result.price))
    residual = _tangent(flow.residual)
    wanted = _tangent(flow.imbalance) - across.supplied(fixed, give * residual)
    respond = partial(response.applied, fixed, give + LEAST_GAIN)
    shift = jax.lax.custom_linear_solve(respond, wanted, solved, symmetric=True)
    outputs = result.power + _tangent(flow.power) + give * (residual + across.earnings(fixed, shift))
    unmet = network.required - across.supplied(network, outputs)  # priced, so that the tolerance barely shows
    cost = running_cost(network, outputs) + (result.price * unmet).sum()
    return Optimum(outputs, result.price + shift, cost, result.converged)
