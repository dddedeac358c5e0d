"""The published iteration: its first state (21)-(22) and constant steps (17)-(18)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.hourly.flow import Flow
from jaxuc.alhn.hourly.neurons import Network, Scalar, State, gain, marginal_cost, total


def mean_start(network: Network) -> State:
    """Outputs in proportion to capacity (21), and the mean marginal cost of the units that are on (22).

    An output that (21) puts outside its limits starts just inside them.
    """
    high = network.low + network.span
    power = high * (network.demand / jnp.maximum(total(high), 1e-12))[:, None]
    share = jnp.clip((power - network.low) / jnp.maximum(network.span, 1e-12), 1e-6, 1 - 1e-6)
    on = jnp.where(high > 0, 1.0, 0.0)
    price = total(on * marginal_cost(network, power)) / jnp.maximum(total(on), 1)
    return State(jnp.arctanh(2 * share - 1) / network.slope, price)


class ConstantSteps(NamedTuple):
    """U ← U + α·(15) and λ ← λ + α_λ·(16), with `alpha` for α and `alpha_price` for α_λ."""

    alpha: Scalar
    alpha_price: Scalar

    def init(self, network: Network) -> tuple[State, None]:
        """Start as the paper does."""
        return mean_start(network), None

    def update(self, network: Network, state: State, flow: Flow, memory: None) -> tuple[State, None]:
        """Move inputs and prices together."""
        return State(state.inputs + self.alpha * flow.drift, state.price + self.alpha_price * flow.imbalance), None


def auto_steps(network: Network) -> ConstantSteps:
    """Steps that are stable at any price, from the data alone.

    A neuron's stiffness is at most 1 + 2c·g′ + β·Σg′, with g′ at its peak and the sum over the
    neurons that one price can hold off their limits. α is 1.5 over that, against a limit of 2.
    A price is stable while α_λ < β + (1 + 2c·g′)/Σg′, and takes half of the least that this can be.
    """
    span, low = network.span.max(0), network.low.max(0)
    peak = gain(span, network.slope, 0.0)
    stiffness = 1 + 2 * network.c * peak
    first = network.b + 2 * network.c * low - 2 / network.slope
    last = first + 2 * network.c * span + 4 / network.slope
    crowd = jnp.maximum(_overlapping(first, last, peak).max(), 1.0)
    alpha = 1.5 / (stiffness.max() + network.penalty * crowd)
    return ConstantSteps(alpha, (network.penalty + 1 / crowd) / 2)


def _overlapping(
    first: Float[Array, " unit"], last: Float[Array, " unit"], weight: Float[Array, " unit"]
) -> Float[Array, " corner"]:
    """The total weight of the ranges that cover each of their ends."""
    order = jnp.argsort(jnp.concatenate([first, last]))
    return jnp.cumsum(jnp.concatenate([weight, -weight])[order])
