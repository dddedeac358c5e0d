"""Linear stability of constant steps at the fixed point."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Complex, Float

from jaxuc.alhn.either import AnyNetwork, neurons_of, steepness, step
from jaxuc.alhn.hourly.constant import ConstantSteps
from jaxuc.alhn.hourly.neurons import Network, State
from jaxuc.alhn.lab.krylov import ritz_values

NEUTRAL = 1e-9
"""A mode whose eigenvalue is this close to 1 neither grows nor decays: a price on a plateau of the supply curve."""

_DENSE_MODES = 1_000  # across hours, a larger Jacobian is not formed
_PRODUCTS = 120  # Jacobian-vector products that stand in for it
_SETTLED = 1e-3  # of its distance from 1: an estimate with a smaller residual counts as an eigenvalue
_LEAST_GAIN = 1e-12  # keeps a saturated neuron's coordinate finite


class Stability(NamedTuple):
    """The eigenvalues of one step's Jacobian, and what they predict.

    The error shrinks by `rate` in each step. Both steps can be multiplied by up to `headroom`
    before the fixed point turns unstable, which makes the `largest` steps in the same ratio.
    From Jacobian-vector products, only the outermost eigenvalues are found, and the others are NaN. The slowest modes
    crowd towards 1, so a `rate` near 1 is then only an estimate.
    """

    eigenvalues: Complex[Array, "*hour mode"]
    rate: Float[Array, ""]
    headroom: Float[Array, ""]
    largest: ConstantSteps


def jacobian(network: AnyNetwork, rule: ConstantSteps, state: State) -> Float[Array, "*hour mode mode"]:
    """The derivative of the solver's own step. Each hour has its own block: its inputs, then its price.

    Across hours it is one matrix: all the inputs, then all the multipliers.
    """
    neurons = neurons_of(network)
    if not isinstance(neurons, Network):
        point, as_state = ravel_pytree(state)
        return jax.jacfwd(lambda point: ravel_pytree(step(neurons, rule, as_state(point), None)[0])[0])(point)

    def one_hour(demand: Array, low: Array, span: Array, point: Float[Array, " mode"]) -> Float[Array, " mode"]:
        hour = neurons._replace(demand=demand[None], low=low[None], span=span[None])
        moved = step(hour, rule, State(point[None, :-1], point[-1:]), None)[0]
        return jnp.append(moved.inputs, moved.price)

    points = jnp.column_stack([state.inputs, state.price])
    return jax.vmap(jax.jacfwd(one_hour, 3))(neurons.demand, neurons.low, neurons.span, points)


def _outermost(
    network: AnyNetwork, rule: ConstantSteps, state: State, products: int
) -> tuple[Complex[Array, " mode"], Float[Array, " mode"]]:
    """Estimates of the Jacobian's eigenvalues, and how far off those that have not settled may be.

    With each input weighted by √(g′·α_λ/α), the Jacobian is a symmetric matrix plus a skew one. Without that it is so
    far from normal that the estimates would stray.
    """
    weight = jnp.sqrt((steepness(network, state.inputs) + _LEAST_GAIN) * rule.alpha_price / rule.alpha)
    weights, as_state = ravel_pytree(State(weight, jnp.ones_like(state.price)))
    linear = jax.linearize(lambda state: step(network, rule, state, None)[0], state)[1]

    def change(vector: Float[Array, " mode"]) -> Float[Array, " mode"]:
        return weights * ravel_pytree(linear(as_state(vector / weights)))[0] - vector

    shift, residual = ritz_values(change, len(weights), products)
    return 1 + shift, jnp.where(residual <= _SETTLED * jnp.abs(shift), 0, residual)


def stability(network: AnyNetwork, rule: ConstantSteps, state: State, products: int | None = None) -> Stability:
    """Analyse `rule` at `state`, which should be the `fixed_point`.

    The whole spectrum's cost grows with the cube of the modes. So many Jacobian-vector `products` find its extremes
    instead, and by default they do so for a large network across hours.
    """
    neurons = neurons_of(network)
    if products is None and (isinstance(neurons, Network) or state.inputs.size + state.price.size <= _DENSE_MODES):
        eigenvalues, doubt = jnp.linalg.eigvals(jacobian(neurons, rule, state)), jnp.asarray(0.0)
    else:
        eigenvalues, doubt = _outermost(neurons, rule, state, products or _PRODUCTS)
    live = jnp.abs(eigenvalues - 1) > NEUTRAL  # this also leaves out neurons that are off
    shift = jnp.where(live, eigenvalues - 1, -1)
    # An estimate in doubt limits the steps only as far as any eigenvalue so near to it would.
    limits = -2 * (shift.real - doubt) / jnp.maximum(jnp.abs(shift) - doubt, 0) ** 2
    headroom, is_known = jnp.where(live, limits, jnp.inf).min(), (doubt == 0) | (shift.imag == 0)
    largest = ConstantSteps(headroom * rule.alpha, headroom * rule.alpha_price)
    rate = jnp.where(live & is_known, jnp.abs(eigenvalues), 0).max()
    return Stability(jnp.where(is_known, eigenvalues, jnp.nan), rate, headroom, largest)
