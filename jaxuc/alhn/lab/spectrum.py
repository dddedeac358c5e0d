"""Linear stability of constant steps at the fixed point."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Complex, Float

from jaxuc.alhn.either import AnyNetwork, dynamics, neurons_of, steepness, step
from jaxuc.alhn.hourly.constant import ConstantSteps
from jaxuc.alhn.hourly.neurons import Network, State
from jaxuc.alhn.lab.krylov import ritz_values

NEUTRAL = 1e-9
"""A mode whose eigenvalue is this close to 1 neither grows nor decays: a price on a plateau of the supply curve."""

_DENSE_MODES = 1_000  # across hours, a larger Jacobian is not formed
_PRODUCTS = 160  # Jacobian-vector products that stand in for it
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
) -> tuple[Complex[Array, " mode"], Bool[Array, " mode"]]:
    """Estimates of the Jacobian's eigenvalues, and which of them can be reported.

    With each input weighted by √(g′·α_λ/α), the Jacobian is a symmetric matrix plus a skew one. Without that it is so
    far from normal that the estimates would stray.
    """
    weight = jnp.sqrt((steepness(network, state.inputs) + _LEAST_GAIN) * rule.alpha_price / rule.alpha)
    weights, as_state = ravel_pytree(State(weight, jnp.ones_like(state.price)))
    linear = jax.linearize(lambda state: step(network, rule, state, None)[0], state)[1]

    def change(vector: Float[Array, " mode"]) -> Float[Array, " mode"]:
        return weights * ravel_pytree(linear(as_state(vector / weights)))[0] - vector

    shift, residual = ritz_values(change, len(weights), products)
    return 1 + shift, (residual <= _SETTLED * jnp.abs(shift)) | (shift.imag == 0)


def _safe_price_step(network: AnyNetwork, state: State, products: int) -> Float[Array, ""]:
    """No oscillation grows while α_λ is under β + 1/G, with G the most MW that answer a unit of price at rest."""
    linear = jax.linearize(lambda state: dynamics(network, state), state)[1]
    still = jax.tree.map(jnp.zeros_like, state)
    stiffness = jnp.maximum(-linear(still._replace(inputs=jnp.ones_like(state.inputs))).residual, 1)

    def answer(change: Float[Array, " mode"]) -> Float[Array, " mode"]:
        pull = linear(still._replace(price=change.reshape(state.price.shape))).residual
        return -linear(still._replace(inputs=pull / stiffness)).imbalance.ravel()

    return 1 / ritz_values(answer, state.price.size, products // 2)[0].real.max() + network.penalty


def stability(network: AnyNetwork, rule: ConstantSteps, state: State, products: int | None = None) -> Stability:
    """Analyse `rule` at `state`, which should be the `fixed_point`.

    The whole spectrum's cost grows with the cube of the modes. So many Jacobian-vector `products` find its extremes
    instead, and by default they do so for a large network across hours.
    """
    neurons = neurons_of(network)
    if products is None and (isinstance(neurons, Network) or state.inputs.size + state.price.size <= _DENSE_MODES):
        eigenvalues, is_known, least = (
            jnp.linalg.eigvals(jacobian(neurons, rule, state)),
            jnp.asarray(True),
            jnp.zeros(()),
        )
    else:
        eigenvalues, is_known = _outermost(neurons, rule, state, products := products or _PRODUCTS)
        least = _safe_price_step(neurons, state, products) / rule.alpha_price
    live = jnp.abs(eigenvalues - 1) > NEUTRAL  # this also leaves out neurons that are off
    shift = jnp.where(live, eigenvalues - 1, -1)
    limits = -2 * shift.real / jnp.abs(shift) ** 2
    # Oscillations are slow to settle, and until then an estimate may understate their damping.
    headroom = jnp.where(live, jnp.where(is_known, limits, jnp.maximum(limits, least)), jnp.inf).min()
    largest = ConstantSteps(headroom * rule.alpha, headroom * rule.alpha_price)
    rate = jnp.where(live & is_known, jnp.abs(eigenvalues), 0).max()
    return Stability(jnp.where(is_known, eigenvalues, jnp.nan), rate, headroom, largest)
