"""How the equations answer the multipliers: S = A·gain·Aᵀ, applied and solved.

A limit's spare neuron enters that limit alone, so it is eliminated as a spring of stiffness 1/gain. What is left is
the system that `newton` factorises.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.alhn.coupled import network as flat
from jaxuc.alhn.coupled import newton
from jaxuc.alhn.coupled.hopfield.neurons import (
    ByMultiplier,
    ByNeuron,
    HopfieldNetwork,
    earnings,
    join_multipliers,
    split_multipliers,
    split_neurons,
    supplied,
)
from jaxuc.alhn.coupled.network import Limits

LEAST_GAIN = 1e-9
"""MW for each unit of price. A neuron with less counts as at its limit. With so much more on each, S is regular."""

_MULTIPLICATIONS = 30  # these bring the estimate within a few per cent
_TINY = 1e-300


class Response(NamedTuple):
    """S, factorised."""

    factors: newton.Factors
    stiffness: Limits


def applied(network: HopfieldNetwork, gain: ByNeuron, change: ByMultiplier) -> ByMultiplier:
    """S·change."""
    return supplied(network, gain * earnings(network, change))


def largest_response(network: HopfieldNetwork, gain: ByNeuron) -> Float[Array, ""]:
    """The largest eigenvalue of S, by the power method."""

    def multiply(_: Array, last: ByMultiplier) -> ByMultiplier:
        return applied(network, gain, last / (jnp.linalg.norm(last) + _TINY))

    first = jnp.asarray(np.random.default_rng(0).normal(size=network.required.shape))
    return jnp.linalg.norm(jax.lax.fori_loop(0, _MULTIPLICATIONS, multiply, first))


def factorise(network: HopfieldNetwork, gain: ByNeuron) -> Response:
    """Every equation needs a neuron with some gain."""
    own, of_spare = split_neurons(network.wiring, gain)
    stiffness = jnp.where(network.wiring.binding & (of_spare > 0), 1 / of_spare, 0)
    return Response(newton.factorise(network.wiring, own, stiffness), stiffness)


def solve(network: HopfieldNetwork, response: Response, unmet: ByMultiplier) -> ByMultiplier:
    """The change in the multipliers that draws so much more from the neurons."""
    equations, limits = split_multipliers(network.wiring, unmet)
    force = flat.earnings(network.wiring, jnp.zeros_like(equations), -response.stiffness * limits)
    change = newton.solve(network.wiring, response.factors, force, equations)
    return join_multipliers(change.price, response.stiffness * (limits - change.limit_sums))
