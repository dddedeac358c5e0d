"""The bounded loop that steps the network."""

from typing import NamedTuple, Protocol

import chex
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PyTree

from jaxuc.alhn.hourly.flow import Flow, dynamics
from jaxuc.alhn.hourly.neurons import Network, Scalar, State, output
from jaxuc.alhn.precision import require_float64


class StepRule(Protocol):
    """How the neurons move. `memory` is any pytree that the rule keeps between steps.

    The `network` is a `Network`, or a case's neurons across hours as `neurons_of` gives them.
    """

    def init(self, network: PyTree) -> tuple[State, PyTree]:
        """The first state and memory."""

    def update(self, network: PyTree, state: State, flow: Flow, memory: PyTree) -> tuple[State, PyTree]:
        """The next state and memory, given the flow at `state`."""


class Result(NamedTuple):
    """Where the loop stopped. Failure is `converged = False`, so it survives `vmap`.

    For a `CaseNetwork`, `price` has every multiplier by hour, the balance's first, and `inputs` every neuron's.
    """

    power: Float[Array, "hour unit"]
    price: Float[Array, " hour"]
    inputs: Float[Array, "hour unit"]
    error: Float[Array, ""]
    iterations: Int[Array, ""]
    converged: Bool[Array, ""]


class _Carry(NamedTuple):
    state: State
    memory: PyTree
    error: Float[Array, ""]
    iterations: Int[Array, ""]


def hourly_error(network: Network, flow: Flow) -> Float[Array, " hour"]:
    """The paper's Err_max by hour: the imbalance in MW, or the neurons' distance from rest if larger.

    A saturated neuron's output stands still while its input is far from rest, so that distance is
    the residual of (15), counted in tenths of the sigmoid's width 1/σ.
    """
    return jnp.maximum(jnp.abs(flow.imbalance), 10 * network.slope * flow.unrest)


def run(
    network: Network,
    rule: StepRule,
    tolerance: Scalar = 1e-3,
    max_iterations: Int[ArrayLike, ""] = 100_000,
    start: State | None = None,
) -> Result:
    """Iterate from `start`, or the rule's own first state, until `hourly_error` is within `tolerance`.

    An hour that passes is frozen, so its result does not depend on the other hours.
    """
    chex.assert_equal_shape([network.low, network.span])
    chex.assert_shape(network.span, (len(network.demand), len(network.b)))
    require_float64(network)

    def unfinished(carry: _Carry) -> Bool[Array, ""]:
        return (carry.error > tolerance) & (carry.iterations < max_iterations)  # NaN ends the loop

    def advance(carry: _Carry) -> _Carry:
        flow = dynamics(network, carry.state)
        moved, memory = rule.update(network, carry.state, flow, carry.memory)
        error = hourly_error(network, flow)
        done = error <= tolerance
        state = State(
            jnp.where(done[:, None], carry.state.inputs, moved.inputs),
            jnp.where(done, carry.state.price, moved.price),
        )
        return _Carry(state, memory, error.max(), carry.iterations + 1)

    state, memory = rule.init(network)
    first = _Carry(state if start is None else start, memory, jnp.asarray(jnp.inf), jnp.asarray(0))
    last = jax.lax.while_loop(unfinished, advance, first)
    inputs, price = last.state
    return Result(output(network, inputs), price, inputs, last.error, last.iterations, last.error <= tolerance)
