"""The energy (14) and its hand-derived gradient flow (15)-(16), with every constraint in the place of the balance."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.coupled.hopfield.neurons import ByMultiplier, ByNeuron, HopfieldNetwork, earnings, output, supplied
from jaxuc.alhn.hourly.flow import Flow, hopfield_term
from jaxuc.alhn.hourly.neurons import State, total


def running_cost(network: HopfieldNetwork, outputs: ByNeuron) -> Float[Array, ""]:
    """The objective (10), with every priced shortage."""
    return ((network.cost + network.curvature * outputs) * outputs).sum() + network.fixed_cost


def energy(network: HopfieldNetwork, outputs: ByNeuron, price: ByMultiplier) -> Float[Array, ""]:
    """Eq. (14), as a function of the neurons' outputs. One without a span has zero gradient."""
    outputs = jnp.where(network.span > 0, outputs, 0)
    imbalance = network.required - supplied(network, outputs)
    coupling = price * imbalance + network.penalty / 2 * imbalance**2
    return running_cost(network, outputs) + coupling.sum() + hopfield_term(outputs, network.span, network.slope)


def dynamics(network: HopfieldNetwork, state: State) -> Flow:
    """Minus the energy's gradient in the outputs (15), and its gradient in the multipliers (16)."""
    outputs, is_free = output(network, state.inputs), network.span > 0
    imbalance = network.required - supplied(network, outputs)
    marginal_cost = network.cost + 2 * network.curvature * outputs
    residual = jnp.where(is_free, earnings(network, state.price) - marginal_cost - state.inputs, 0)
    drift = jnp.where(is_free, residual + network.penalty * earnings(network, imbalance), 0)
    activation = jnp.tanh(network.slope * state.inputs)
    return Flow(outputs, drift, imbalance, residual, activation, unrest=jnp.sqrt(total(residual**2) + 1e-60))
