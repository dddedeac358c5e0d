"""Where each neuron comes to rest while the prices stand still, and the first state."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxuc.alhn.coupled.hopfield.neurons import ByMultiplier, ByNeuron, HopfieldNetwork, earnings
from jaxuc.alhn.coupled.stores import DISCHARGE
from jaxuc.alhn.hourly.neurons import Scalar, State
from jaxuc.model.system import BALANCE

_NEWTON_STEPS = 6  # from the bounds below, these reach rounding error


@jax.custom_batching.custom_vmap
def _in_any_lane(flag: Bool[Array, ""]) -> Bool[Array, ""]:
    """One answer for all the lanes of a `vmap`, which would otherwise take both sides of a `cond`."""
    return flag


_in_any_lane.def_vmap(lambda lanes, is_batched, flags: (_in_any_lane(flags.any()), False))


def resting_logit(network: HopfieldNetwork, earned: ByNeuron, temperature: Scalar) -> ByNeuron:
    """2σU at rest for neurons that earn so much, if 1/(2σ) were this `temperature`."""
    bend = network.curvature * network.span
    pull, bend = (earned - network.cost - bend) / temperature, bend / temperature
    return jax.lax.cond(
        _in_any_lane((bend > 0).any()), lambda: jnp.sign(pull) * _root(jnp.abs(pull), bend), lambda: pull
    )


def _root(pull: Float[Array, "*shape"], bend: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """The z ≥ 0 with z + bend·tanh(z/2) = pull. That curve is concave, so Newton's steps from below never pass it."""
    most = jnp.maximum(pull - bend, 0) + jnp.log1p(2 * bend) + 1
    least_level = jnp.clip((pull - most) / jnp.maximum(bend, 1), 0, 1 - 1e-15)
    logit = jnp.maximum(jnp.maximum(pull / (1 + bend / 2), pull - bend), 2 * jnp.arctanh(least_level))
    for _ in range(_NEWTON_STEPS):
        level = jnp.tanh(logit / 2)
        logit += (pull - logit - bend * level) / (1 + bend * (1 - level**2) / 2)
    return logit


def at_rest(network: HopfieldNetwork, price: ByMultiplier, temperature: Scalar | None = None) -> State:
    """The state with these prices in which every residual is zero. A `temperature` blurs the sigmoids."""
    width = 1 / (2 * network.slope)
    logit = resting_logit(network, earnings(network, price), width if temperature is None else temperature)
    return State(jnp.where(network.span > 0, width * logit, 0), price)


def first_prices(network: HopfieldNetwork) -> ByMultiplier:
    """The typical price for energy, in store too, and none on any limit."""
    wiring = network.wiring
    price = jnp.zeros_like(network.required).at[:, BALANCE].set(network.typical_price)
    if wiring.stores:
        drain = -wiring.stores.fills[DISCHARGE]
        price = price.at[:, wiring.rows : wiring.required.shape[1]].set(network.typical_price / drain)
    return price
