"""The neurons at the margin of a network at rest: the price that they set, and the last MW that they give."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.hourly.neurons import Network, Scalar, marginal_cost, total


def _response(network: Network, power: Float[Array, "hour unit"], play: Scalar) -> Float[Array, "hour unit"]:
    """How neurons off their limits share a change of load: by g′/(1 + 2c·g′), with g′ found from the output."""
    used = power - network.low
    steepness = 2 * network.slope * used * (network.span - used)
    is_free = (used > play) & (network.span - used > play)
    return jnp.where(is_free, steepness / (network.span + 2 * network.c[None] * steepness), 0)


def balanced(network: Network, power: Float[Array, "hour unit"], play: Scalar) -> Float[Array, "hour unit"]:
    """With an imbalance of less than `play` MW made up. At the price of shed load, even that would show in the cost."""
    response = _response(network, power, play)
    shared = total(response)
    return power + response * jnp.where(shared > 0, (network.demand - total(power)) / shared, 0)[:, None]


def marginal_price(network: Network, power: Float[Array, "hour unit"], play: Scalar) -> Float[Array, " hour"]:
    """What one MWh less would save or, where no neuron can fall, what one more would cost. NaN if none can move.

    The multiplier neuron will not do: it carries the Hopfield term's bias, and on a plateau of the
    supply curve it rests anywhere. A neuron within `play` MW of a limit is at that limit.
    """
    marginal, used = marginal_cost(network, power), power - network.low
    falls, rises = used > play, network.span - used > play
    response = _response(network, power, play)
    shared = total(response * marginal) / total(response)
    dearest_used = jnp.where(falls, marginal, -jnp.inf).max(1)
    cheapest_idle = jnp.where(rises, marginal, jnp.inf).min(1)
    price = jnp.where(dearest_used > -jnp.inf, dearest_used, cheapest_idle)
    return jnp.where(jnp.isfinite(shared), shared, jnp.where(jnp.isfinite(price), price, jnp.nan))
