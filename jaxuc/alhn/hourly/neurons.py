"""The network's data and the neurons' input-output law."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxuc.model.fleet import Fleet

Scalar = Float[ArrayLike, ""]


class Network(NamedTuple):
    """One dispatch problem, eqs. (10)-(12). A pytree: `vmap` over any of its fields.

    A neuron is a unit, or one segment of a unit's cost curve. One that is off has
    `low = span = 0`. `slope` and `penalty` are the paper's σ and β.
    """

    demand: Float[Array, " hour"]
    low: Float[Array, "hour unit"]
    span: Float[Array, "hour unit"]
    b: Float[Array, " unit"]
    c: Float[Array, " unit"]
    fixed_cost: Scalar = 0.0
    slope: Scalar = 100.0
    penalty: Scalar = 0.001


class State(NamedTuple):
    """Inputs of the continuous neurons, and of the multiplier neurons, which by (20) are the prices."""

    inputs: Float[Array, "hour unit"]
    price: Float[Array, " hour"]


def activation(network: Network, inputs: Float[Array, "hour unit"]) -> Float[Array, "hour unit"]:
    """tanh σU: −1 at a neuron's lower limit and 1 at its upper."""
    return jnp.tanh(network.slope * inputs)


def output(network: Network, inputs: Float[Array, "hour unit"]) -> Float[Array, "hour unit"]:
    """Power in MW for the given inputs, eq. (19). A unit that is off gives zero."""
    return network.low + network.span * (1 + activation(network, inputs)) / 2


def gain(span: Float[Array, "..."], slope: Scalar, level: Float[ArrayLike, "..."]) -> Float[Array, "..."]:
    """The derivative g′ of `output`, in MW per unit of price, at this level of `activation`."""
    return span * (slope / 2) * (1 - level * level)


def marginal_cost(network: Network, power: Float[Array, "hour unit"]) -> Float[Array, "hour unit"]:
    """The slope b + 2cP of each unit's cost."""
    return network.b[None] + 2 * network.c[None] * power


def total(values: Float[Array, "hour unit"]) -> Float[Array, " hour"]:
    """Sum over units, as a matrix product: XLA's CPU reductions are several times slower."""
    return values @ jnp.ones(values.shape[-1], values.dtype)


def network_of(fleet: Fleet, on: Float[Array, "hour unit"], demand: Float[Array, " hour"]) -> Network:
    """The paper's dispatch problem for this commitment, one neuron to a unit."""
    low, span = on * fleet.p_min[None], on * fleet.span[None]
    return Network(demand, low, span, jnp.asarray(fleet.b), jnp.asarray(fleet.c), (on @ fleet.a).sum())
