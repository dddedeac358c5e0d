"""The price to report for an hour, read from the outputs at which the network came to rest."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.hourly.neurons import Network, Scalar, marginal_cost, total


def marginal_price(network: Network, power: Float[Array, "hour unit"], play: Scalar) -> Float[Array, " hour"]:
    """What one MWh less would save or, where no neuron can fall, what one more would cost. NaN if none can move.

    The multiplier neuron will not do: it carries the Hopfield term's bias, and on a plateau of the
    supply curve it rests anywhere. A neuron within `play` MW of a limit is at that limit.
    """
    marginal, used = marginal_cost(network, power), power - network.low
    falls, rises = used > play, network.span - used > play
    # Neurons off their limits share a change of load by their response g′/(1 + 2c·g′), with g′ found from the output.
    steepness = 2 * network.slope * used * (network.span - used)
    response = jnp.where(falls & rises, steepness / (network.span + 2 * network.c[None] * steepness), 0)
    shared = total(response * marginal) / total(response)
    dearest_used = jnp.where(falls, marginal, -jnp.inf).max(1)
    cheapest_idle = jnp.where(rises, marginal, jnp.inf).min(1)
    price = jnp.where(dearest_used > -jnp.inf, dearest_used, cheapest_idle)
    return jnp.where(jnp.isfinite(shared), shared, jnp.where(jnp.isfinite(price), price, jnp.nan))
