"""The fixed point, and a dispatch that is differentiated there."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxuc.alhn.hourly.flow import dynamics, running_cost
from jaxuc.alhn.hourly.loop import Result, run
from jaxuc.alhn.hourly.neurons import Network, State, gain, total
from jaxuc.alhn.steps.newton import NewtonSteps


class Optimum(NamedTuple):
    """Outputs, prices and running cost at the fixed point."""

    power: Float[Array, "hour unit"]
    price: Float[Array, " hour"]
    cost: Float[Array, ""]
    converged: Bool[Array, ""]


def _settle(network: Network) -> Result:
    return run(jax.lax.stop_gradient(network), NewtonSteps(), 1e-7, 300)


def fixed_point(network: Network) -> State:
    """Where every step rule comes to rest, to 1e-7 MW. It is NaN if the units cannot meet the demand."""
    result = _settle(network)
    return State(*(jnp.where(result.converged, values, jnp.nan) for values in (result.inputs, result.price)))


def differentiable_dispatch(network: Network) -> Optimum:
    """The dispatch, with exact first derivatives in every field of `network`, in forward or reverse mode.

    By the implicit function theorem they are the derivatives of one Newton step from the fixed
    point. The loop itself is not differentiated, so memory does not grow with its iterations.
    On a plateau of the supply curve, where no derivative exists, the cost's is the price and the rest are zero.
    """

    def tangent(value: Array) -> Array:
        return value - jax.lax.stop_gradient(value)

    result = _settle(network)
    flow = dynamics(network, State(result.inputs, result.price))
    steepness = gain(network.span, network.slope, flow.activation)
    response = jax.lax.stop_gradient(steepness / (1 + 2 * network.c[None] * steepness))
    residual, sloped = tangent(flow.residual), total(response) > 1e-9
    shift = sloped * (tangent(flow.imbalance) - total(response * residual)) / jnp.where(sloped, total(response), 1)
    power = flow.power + response * (residual + shift[:, None])
    cost = running_cost(network, power) + result.price @ tangent(network.demand - total(power))
    return Optimum(power, result.price + shift, cost, result.converged)
