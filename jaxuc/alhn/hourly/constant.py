"""The published iteration: constant steps (17)-(18)."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxuc.alhn.either import AnyNetwork, mean_start, stiffest
from jaxuc.alhn.hourly.flow import Flow
from jaxuc.alhn.hourly.neurons import Scalar, State


class ConstantSteps(NamedTuple):
    """U ← U + α·(15) and λ ← λ + α_λ·(16), with `alpha` for α and `alpha_price` for α_λ."""

    alpha: Scalar
    alpha_price: Scalar

    def init(self, network: AnyNetwork) -> tuple[State, None]:
        """Start as the paper does."""
        return mean_start(network), None

    def update(self, network: AnyNetwork, state: State, flow: Flow, memory: None) -> tuple[State, None]:
        """Move inputs and prices together."""
        return State(state.inputs + self.alpha * flow.drift, state.price + self.alpha_price * flow.imbalance), None


def auto_steps(network: AnyNetwork) -> ConstantSteps:
    """Steps that are stable at any price, from the data alone.

    A neuron's stiffness is at most 1 + 2c·g′ + β·Σg′, with g′ at its peak and the sum over the
    neurons that one price can hold off their limits. α is 1.5 over that, against a limit of 2.
    A price is stable while α_λ < β + (1 + 2c·g′)/Σg′, and takes half of the least that this can be.
    Across hours, the largest eigenvalue of A·g′·Aᵀ stands for Σg′.
    """
    stiffness, crowd = stiffest(network)
    crowd = jnp.maximum(crowd, 1.0)
    return ConstantSteps(1.5 / (stiffness + network.penalty * crowd), (network.penalty + 1 / crowd) / 2)
