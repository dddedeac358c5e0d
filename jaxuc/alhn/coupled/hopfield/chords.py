"""Steps read from the state, for the network across hours: Newton's method on (15)-(16), with the slope annealed.

A steep sigmoid's tangent is a poor guide, so each neuron's gain is that of the chord from where it is to where it would
rest. The `temperature` stands for 1/(2σ). It starts high, and halves down to that while the equations nearly hold.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.nn import sigmoid
from jaxtyping import Array, Float

from jaxuc.alhn.coupled.hopfield import response
from jaxuc.alhn.coupled.hopfield.neurons import ByNeuron, HopfieldNetwork, earnings, supplied
from jaxuc.alhn.coupled.hopfield.rest import at_rest, first_prices, resting_logit
from jaxuc.alhn.hourly.flow import Flow
from jaxuc.alhn.hourly.neurons import Scalar, State
from jaxuc.model.system import BALANCE

_HOTTEST = 0.5  # typical prices: so blurred that no ordinary neuron starts saturated
_HEAT_PER_MISS = 10  # a start that misses the equations by under a tenth of the load begins so much cooler
_COOLING, _COOLING_MISS = 0.5, 0.1  # the temperature falls by the first while the miss is under the second
_LEAST_LOAD = 0.01  # MW

# A saturated neuron is lent some gain, which shrinks with the miss. Or an equation that no neuron answers would have
# its multiplier thrown far past the next neuron's cost.
_LENT_PER_MISS, _LEAST_LENT = 0.1, 1e-12

_OVERSHOOT = 0.5  # the prices may pass the best point on their line, until the slope is so much of the first reversed
_RETREAT, _SHORTEST = 0.6, 1e-9
_KEPT = 0.01  # of its distance to a limit, a neuron keeps so much in a step
_DEEPEST = 700.0  # 2σU. The share of a span is still a float64 here.


class Memory(NamedTuple):
    """Infinite until the first step, which reads it from the state that it is given."""

    temperature: Float[Array, ""]


def init(network: HopfieldNetwork) -> tuple[State, Memory]:
    """Every neuron rests on a blurred sigmoid."""
    return at_rest(network, first_prices(network), _HOTTEST * network.typical_price), Memory(jnp.asarray(jnp.inf))


def update(network: HopfieldNetwork, state: State, flow: Flow, memory: Memory) -> tuple[State, Memory]:
    """The neurons take Newton's whole step. The prices take as much of it as still raises the dual."""
    span, coldest = network.span, 1 / (2 * network.slope)
    load = jnp.abs(network.required[:, BALANCE]).mean() + _LEAST_LOAD
    miss = jnp.minimum(jnp.abs(flow.imbalance).max() / load, 1)
    first = _HOTTEST * network.typical_price * jnp.minimum(_HEAT_PER_MISS * miss, 1)
    is_first = jnp.isinf(memory.temperature)
    temperature = jnp.maximum(jnp.where(is_first, first, memory.temperature), coldest)

    earned = earnings(network, state.price)
    rest = resting_logit(network, earned, temperature)
    logit = jnp.where(is_first, rest, state.inputs / coldest)  # a warm start's neurons are saturated, and thaw here
    unmet = network.required - supplied(network, span * sigmoid(rest))
    typical_span = jnp.minimum(span, load * len(span) / (span > 0).sum())
    lent = (_LENT_PER_MISS * miss + _LEAST_LENT) * typical_span / (1 + jnp.minimum(abs(logit), abs(rest))) ** 2
    chord = span * _chord(logit, rest) + lent
    gain = chord / (temperature + 2 * network.curvature * chord)

    change = response.solve(network, response.factorise(network, gain), unmet)
    more = earnings(network, change)
    length = _length(network, earned, more, temperature, first_slope=(gain * more**2).sum())
    inputs = coldest * _moved(logit, rest, gain * more / jnp.where(span > 0, span, 1))
    cooled = jnp.where(miss < _COOLING_MISS, _COOLING * temperature, temperature)
    return State(jnp.where(span > 0, inputs, 0), state.price + length * change), Memory(cooled)


def _chord(one: ByNeuron, other: ByNeuron) -> ByNeuron:
    """The logistic function's mean slope between two points, in a form that does not cancel."""
    apart = jnp.maximum(abs(one - other), 1e-12)
    return sigmoid(jnp.maximum(one, other)) * sigmoid(-jnp.minimum(one, other)) * -jnp.expm1(-apart) / apart


def _length(
    network: HopfieldNetwork, earned: ByNeuron, more: ByNeuron, temperature: Scalar, first_slope: Scalar
) -> Float[Array, ""]:
    """The share of the prices' change to take. With the neurons at rest, the energy is concave in it."""

    def shares(length: Scalar) -> ByNeuron:
        return sigmoid(resting_logit(network, earned + length * more, temperature))

    def overshoots(length: Float[Array, ""]) -> Array:
        slope = first_slope - (more * network.span * (shares(length) - here)).sum()
        return (length > _SHORTEST) & (slope < -_OVERSHOOT * first_slope)

    here = shares(0.0)
    return jax.lax.while_loop(overshoots, lambda length: _RETREAT * length, jnp.ones(()))


def _moved(logit: ByNeuron, rest: ByNeuron, shift: ByNeuron) -> ByNeuron:
    """The logit whose share of the span is `shift` above that at `rest`, short of the limits."""
    used = jnp.clip(sigmoid(rest) + shift, _KEPT * sigmoid(logit), 1)
    unused = jnp.clip(sigmoid(-rest) - shift, _KEPT * sigmoid(-logit), 1)
    return jnp.clip(jnp.log(used) - jnp.log(unused), -_DEEPEST, _DEEPEST)
