"""What the data alone decide: the first state (21)-(22), and how stiff the network can be."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.hourly.neurons import Network, State, gain, marginal_cost, total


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


def stiffest(network: Network) -> tuple[Float[Array, ""], Float[Array, ""]]:
    """The most that 1 + 2c·g′ can be, and Σg′ over the neurons that one price can hold off their limits."""
    span, low = network.span.max(0), network.low.max(0)
    peak = gain(span, network.slope, 0.0)
    first = network.b + 2 * network.c * low - 2 / network.slope
    last = first + 2 * network.c * span + 4 / network.slope
    return (1 + 2 * network.c * peak).max(), _overlapping(first, last, peak).max()


def _overlapping(
    first: Float[Array, " unit"], last: Float[Array, " unit"], weight: Float[Array, " unit"]
) -> Float[Array, " corner"]:
    """The total weight of the ranges that cover each of their ends."""
    order = jnp.argsort(jnp.concatenate([first, last]))
    return jnp.cumsum(jnp.concatenate([weight, -weight])[order])
