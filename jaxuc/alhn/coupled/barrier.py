"""The logarithmic barrier −μ·Σ weight·log(slack), and a first point well inside it.

It stands in for the Hopfield term. It too makes each output a sigmoid of the neuron's net earnings, and μ, which
plays the part of 1/σ, is annealed to zero.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxuc.alhn.coupled.network import TOP, CoupledNetwork, Limits, Neurons, RowValues, constraints, earnings
from jaxuc.alhn.hourly.neurons import Scalar, total
from jaxuc.model.system import BALANCE

_LEAST_SIZE = 1e-3  # of the widest span: the typical MW where there is next to no load
_STAKES = 0.01, 10  # in typical MW. Held to this range, no bound's barrier is negligible and none rules the rest.
_FIRST_BARRIER = 5  # the first μ, in typical prices × typical MW: so heavy that no ordinary neuron starts saturated
_HALVINGS = 6  # of the search for the first prices, which need only be rough
_FIRST_STRIDE = 2.0  # the strides sum to about 4, so the search spans ± sinh 4 ≈ 27 typical prices


class Bounds(NamedTuple):
    """A value for each inequality: every neuron's lower and upper bound, and every chain's limits."""

    lower: Neurons
    upper: Neurons
    limit: Limits


class Point(NamedTuple):
    """The distance to each bound, the multiplier on it, and the rows' multipliers. Also a change in all three."""

    slack: Bounds
    toll: Bounds
    price: RowValues

    @property
    def outputs(self) -> Neurons:
        """A neuron's output is its distance from zero. One with no span has a dummy value here."""
        return self.slack.lower


def init(network: CoupledNetwork, typical_price: Scalar) -> tuple[Bounds, Point]:
    """Each bound's weight, and a point at which slack·toll = μ·weight for every bound."""
    no_price, no_tolls = jnp.zeros_like(network.required), jnp.zeros_like(network.limit)
    supplies = earnings(network, no_price.at[:, BALANCE].set(1), no_tolls)  # each neuron's coefficient in the balance
    mean_load = jnp.abs(network.required[:, BALANCE]).sum() / (network.span > 0).sum()
    size = jnp.maximum(mean_load, _LEAST_SIZE * jnp.where(supplies != 0, network.span, 0).max())
    weight, mu = _weights(network, size), _FIRST_BARRIER * typical_price * size

    above, below, price = _at_rest(network, supplies, mu * weight.lower, typical_price)
    _, used = constraints(network, jnp.where(network.span > 0, above, 0))
    # A limit that is broken or near gets ample slack all the same. The steps remove the mismatch.
    spare = jnp.maximum(network.limit - used, jnp.maximum(network.limit, size) / 2)
    slack = Bounds(lower=above, upper=below, limit=spare)
    return weight, Point(slack, jax.tree.map(lambda share, distance: share / distance * mu, weight, slack), price)


def _weights(network: CoupledNetwork, size: Scalar) -> Bounds:
    """Zero for a bound that is idle, and growing with the MW at stake, so that all saturate at about one time."""

    def for_stake(megawatts: Array) -> Array:
        return jnp.sqrt(jnp.clip(megawatts / size, *_STAKES))

    neurons = jnp.where(network.span > 0, for_stake(network.span), 0)
    return Bounds(neurons, neurons, limit=jnp.where(network.binding, for_stake(network.limit[TOP][None]), 0))


def _at_rest(
    network: CoupledNetwork, supplies: Neurons, barrier: Neurons, typical_price: Scalar
) -> tuple[Neurons, Neurons, RowValues]:
    """Each neuron's distance from its two bounds, limits aside, at prices that roughly balance each hour; and those."""
    moves = network.span > 0
    span, barrier = jnp.where(moves, network.span, 1.0), jnp.where(moves, barrier, 1.0)
    typical = jnp.full_like(network.required, typical_price)
    net_cost = network.cost + network.curvature[None] * span - earnings(network, typical, jnp.zeros_like(network.limit))

    def premium(position: Float[Array, " hour"]) -> Float[Array, " hour"]:
        return jnp.sinh(position) * typical_price  # fine steps near the typical price, and long ones far from it

    def distances(position: Float[Array, " hour"]) -> tuple[Neurons, Neurons]:
        pull = (premium(position)[:, None] * supplies - net_cost) * span / (2 * barrier)
        # The root of margin + barrier/v − barrier/(span − v), from the nearer bound so that nothing cancels.
        near = span / (1 + jnp.abs(pull) + jnp.sqrt(1 + pull**2))
        return jnp.where(pull < 0, near, span - near), jnp.where(pull < 0, span - near, near)

    def bisect(halvings: Int[Array, ""], position: Float[Array, " hour"]) -> Float[Array, " hour"]:
        outputs, _ = distances(position)
        is_short = total(jnp.where(moves, supplies * outputs, 0)) < network.required[:, BALANCE]
        return position + jnp.where(is_short, _FIRST_STRIDE, -_FIRST_STRIDE) * 0.5**halvings

    position = jax.lax.fori_loop(0, _HALVINGS, bisect, jnp.zeros(len(span)))
    return *distances(position), typical.at[:, BALANCE].add(premium(position))
