"""The energy (14) and its hand-derived gradient flow (15)-(16)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.special import xlogy
from jaxtyping import Array, Float

from jaxuc.alhn.hourly.neurons import Network, Scalar, State, activation, marginal_cost, output, total


class Flow(NamedTuple):
    """What the network does at one state.

    `drift` is eq. (15) and `imbalance` eq. (16). `residual` is the drift without its penalty
    term: how far each neuron's input is from rest at the present price. `unrest` is its
    Euclidean norm, and `activation` is tanh σU.
    """

    power: Float[Array, "hour unit"]
    drift: Float[Array, "hour unit"]
    imbalance: Float[Array, " hour"]
    residual: Float[Array, "hour unit"]
    activation: Float[Array, "hour unit"]
    unrest: Float[Array, " hour"]


def energy(network: Network, power: Float[Array, "hour unit"], price: Float[Array, " hour"]) -> Float[Array, ""]:
    """The energy of eq. (14), as a function of the neurons' outputs. One without a span has zero gradient."""
    power = jnp.where(network.span > 0, power, network.low)
    imbalance = network.demand - total(power)
    coupling = price * imbalance + network.penalty / 2 * imbalance**2
    hopfield = hopfield_term(power - network.low, network.span, network.slope)
    return running_cost(network, power) + coupling.sum() + hopfield


def hopfield_term(used: Float[Array, "hour unit"], span: Float[Array, "hour unit"], slope: Scalar) -> Float[Array, ""]:
    """The integrals in (14), taken from the lower limits, which changes it by a constant.

    Each is span/(2σ) times minus the binary entropy of the share of the span in use. Its gradient, infinite at a limit,
    is cut off there.
    """
    share = jnp.where(span > 0, used / jnp.where(span > 0, span, 1), 0.5)
    share = jnp.clip(share, 1e-15, 1 - 1e-15)
    return (span / (2 * slope) * (xlogy(share, share) + xlogy(1 - share, 1 - share))).sum()


def running_cost(network: Network, power: Float[Array, "hour unit"]) -> Float[Array, ""]:
    """The objective (10)."""
    return ((network.b[None] + network.c[None] * power) * power).sum() + network.fixed_cost


def dynamics(network: Network, state: State) -> Flow:
    """Minus the energy's gradient in the outputs (15), and its gradient in the prices (16)."""
    power = output(network, state.inputs)
    imbalance = network.demand - total(power)
    free = network.span > 0
    residual = jnp.where(free, state.price[:, None] - marginal_cost(network, power) - state.inputs, 0)
    drift = jnp.where(free, residual + network.penalty * imbalance[:, None], 0)
    return Flow(
        power, drift, imbalance, residual, activation(network, state.inputs), jnp.sqrt(total(residual**2) + 1e-60)
    )
