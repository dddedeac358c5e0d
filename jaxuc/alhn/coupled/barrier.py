"""The logarithmic barrier −μ·Σ weight·log(slack), and a first point well inside it.

It stands in for the Hopfield term. It too makes each output a sigmoid of the neuron's net earnings, and μ, which
plays the part of 1/σ, is annealed to zero. Money is counted in typical prices.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxuc.alhn.coupled.network import TOP, CoupledNetwork, Equations, Limits, Neurons, constraints, earnings, split
from jaxuc.alhn.coupled.rows import by_hour
from jaxuc.alhn.coupled.stores import DISCHARGE, LEVEL
from jaxuc.alhn.hourly.neurons import Scalar
from jaxuc.model.system import BALANCE

_LEAST_SIZE = 1e-3  # of the widest span: the typical MW where there is next to no load
_STAKES = 0.01, 10  # in typical MW. Held to this range, no bound's barrier is negligible and none rules the rest.
_STORE_WEIGHT = 0.1  # a light barrier leaves so little of an idle rate that it does not count as in use
_FIRST_BARRIER = 1  # the first μ, in typical prices × typical MW: so heavy that no ordinary neuron starts saturated
_HALVINGS = 4  # of the search for the first prices, which need only be rough
_FIRST_STRIDE = 2.0  # the strides sum to about 4, so the search spans ± sinh 4 ≈ 27 typical prices


class Bounds(NamedTuple):
    """A value for each inequality: every neuron's lower and upper bound, and every chain's limits."""

    lower: Neurons
    upper: Neurons
    limit: Limits

    def lightened(self) -> "Bounds":
        """With the neurons' values in single precision, as a step's time goes on moving them through memory.

        A step is exact for the rounded values, so they do not limit the accuracy of the outputs or of the prices.
        """
        return Bounds(self.lower.astype(jnp.float32), self.upper.astype(jnp.float32), self.limit)


class Point(NamedTuple):
    """The distance to each bound, the multiplier on it, and those on the equations. An idle bound has no toll."""

    slack: Bounds
    toll: Bounds
    price: Equations

    @property
    def outputs(self) -> Neurons:
        """A neuron's output is its distance from zero."""
        return self.slack.lower


def init(network: CoupledNetwork) -> tuple[Bounds, Point]:
    """Each bound's weight, and a point at which slack·toll = μ·weight for every bound."""
    mean_load = jnp.abs(network.required[:, BALANCE]).sum() / (network.span > 0).sum()
    free, segments, *_ = split(network, network.span)
    widest = jnp.maximum(jnp.where(by_hour(network.free_rows)[:, BALANCE] != 0, free, 0).max(), segments.max())
    size = jnp.maximum(mean_load, _LEAST_SIZE * widest)
    weight, mu = _weights(network, size), _FIRST_BARRIER * size

    rest = _at_rest(network, mu * weight.lower)
    # A limit that is broken or near gets ample slack all the same. The steps remove the mismatch.
    spare = jnp.maximum(network.limit - rest.used, jnp.maximum(network.limit, size) / 2)
    slack = Bounds(lower=rest.above, upper=rest.below, limit=spare)
    toll = jax.tree.map(lambda share, distance: jnp.where(share > 0, mu * share / distance, 0), weight, slack)
    return weight, Point(slack, toll.lightened(), rest.price)


def _weights(network: CoupledNetwork, size: Scalar) -> Bounds:
    """Zero for a bound that is idle, and growing with the MW at stake, so that all saturate at about one time."""

    def for_stake(megawatts: Array, is_used: Array) -> Array:
        return jnp.where(is_used, jnp.sqrt(jnp.clip(megawatts / size, *_STAKES).astype(jnp.float32)), 0)

    neurons = for_stake(network.span, network.span > 0)
    if network.stores:
        neurons = neurons.at[-(LEVEL + 1) * network.stores.kept.size :].multiply(_STORE_WEIGHT)
    return Bounds(neurons, neurons, limit=for_stake(network.limit[TOP][None], network.binding))


class _Rest(NamedTuple):
    """Where the neurons rest at `price`, limits aside, and the `position` of the next price to try."""

    price: Equations
    above: Neurons  # the distance from the lower bound
    below: Neurons  # and from the upper
    used: Limits
    position: Float[Array, " hour"]


def _at_rest(network: CoupledNetwork, barrier: Neurons) -> _Rest:
    """Bisect for prices that roughly balance each hour."""
    span, typical, no_tolls = network.span, jnp.ones_like(network.required), jnp.zeros_like(network.limit)
    barrier = jnp.where(span > 0, barrier, 1.0)
    if network.stores:  # a MWh in store is worth what it would sell for
        drain = -network.stores.fills[DISCHARGE].mean(0, keepdims=True)
        typical = typical.at[:, network.rows :].divide(drain)

    def bisect(halvings: Int[Array, ""], last: _Rest) -> _Rest:
        # Fine steps near the typical price, and long ones far from it.
        price = typical.at[:, BALANCE].add(jnp.sinh(last.position))
        pull = (earnings(network, price, no_tolls) - network.cost - network.curvature * span) * span / (2 * barrier)
        # The root of margin + barrier/v − barrier/(span − v), from the nearer bound so that nothing cancels.
        near = span / (1 + jnp.abs(pull) + jnp.sqrt(1 + pull**2))
        above, below = jnp.where(pull < 0, near, span - near), jnp.where(pull < 0, span - near, near)
        supplied, used = constraints(network, above)
        stride = jnp.where((supplied < network.required)[:, BALANCE], _FIRST_STRIDE, -_FIRST_STRIDE)
        return _Rest(price, above, below, used, last.position + stride * 0.5**halvings)

    return jax.lax.fori_loop(0, _HALVINGS + 1, bisect, _Rest(typical, span, span, no_tolls, jnp.zeros(len(typical))))
