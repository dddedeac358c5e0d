"""Linear stability of constant steps at the fixed point."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from jaxuc.alhn.hourly.constant import ConstantSteps
from jaxuc.alhn.hourly.loop import step
from jaxuc.alhn.hourly.neurons import Network, State

NEUTRAL = 1e-9
"""A mode whose eigenvalue is this close to 1 neither grows nor decays: a price on a plateau of the supply curve."""


class Stability(NamedTuple):
    """The eigenvalues of one step's Jacobian, and what they predict.

    The error shrinks by `rate` in each step. Both steps can be multiplied by up to `headroom`
    before the fixed point turns unstable, which makes the `largest` steps in the same ratio.
    """

    eigenvalues: Complex[Array, "hour mode"]
    rate: Float[Array, ""]
    headroom: Float[Array, ""]
    largest: ConstantSteps


def jacobian(network: Network, rule: ConstantSteps, state: State) -> Float[Array, "hour mode mode"]:
    """The derivative of the solver's own step. Each hour has its own block: its inputs, then its price."""

    def one_hour(demand: Array, low: Array, span: Array, point: Float[Array, " mode"]) -> Float[Array, " mode"]:
        hour = network._replace(demand=demand[None], low=low[None], span=span[None])
        moved = step(hour, rule, State(point[None, :-1], point[-1:]), None)[0]
        return jnp.append(moved.inputs, moved.price)

    points = jnp.column_stack([state.inputs, state.price])
    return jax.vmap(jax.jacfwd(one_hour, 3))(network.demand, network.low, network.span, points)


def stability(network: Network, rule: ConstantSteps, state: State) -> Stability:
    """Analyse `rule` at `state`, which should be the `fixed_point`. The cost grows with the cube of the units."""
    eigenvalues = jnp.linalg.eigvals(jacobian(network, rule, state))
    live = jnp.abs(eigenvalues - 1) > NEUTRAL  # this also leaves out neurons that are off
    shift = jnp.where(live, eigenvalues - 1, -1)
    headroom = jnp.where(live, -2 * shift.real / jnp.abs(shift) ** 2, jnp.inf).min()
    largest = ConstantSteps(headroom * rule.alpha, headroom * rule.alpha_price)
    return Stability(eigenvalues, jnp.where(live, jnp.abs(eigenvalues), 0).max(), headroom, largest)
