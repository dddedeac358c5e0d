"""The bounded loop that steps the network across hours."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PyTree

from jaxuc.alhn.coupled.hopfield.flow import dynamics
from jaxuc.alhn.coupled.hopfield.neurons import HopfieldNetwork, output
from jaxuc.alhn.hourly.flow import Flow
from jaxuc.alhn.hourly.loop import Result, StepRule
from jaxuc.alhn.hourly.neurons import Scalar, State
from jaxuc.alhn.precision import require_float64


class _Carry(NamedTuple):
    state: State
    memory: PyTree
    flow: Flow
    error: Float[Array, ""]
    iterations: Int[Array, ""]


def error(network: HopfieldNetwork, state: State, flow: Flow) -> Float[Array, ""]:
    """The paper's Err_max: the largest imbalance, or a neuron's distance from rest if larger.

    That is the MW that its residual would move it or, if less, the residual in tenths of the sigmoid's width 1/σ.
    """
    to_move = jnp.abs(output(network, state.inputs + flow.residual) - flow.power)
    unrest = jnp.minimum(to_move, 10 * network.slope * jnp.abs(flow.residual))
    return jnp.maximum(jnp.abs(flow.imbalance).max(), unrest.max())


def run(
    network: HopfieldNetwork,
    rule: StepRule,
    tolerance: Scalar,
    max_iterations: Int[ArrayLike, ""],
    start: State | None = None,
) -> Result:
    """Iterate from `start`, or the rule's own first state, until the `error` is within `tolerance`."""
    require_float64(network)

    def measured(state: State, memory: PyTree, iterations: Int[Array, ""]) -> _Carry:
        flow = dynamics(network, state)
        return _Carry(state, memory, flow, error(network, state, flow), iterations)

    def unfinished(carry: _Carry) -> Bool[Array, ""]:
        return (carry.error > tolerance) & (carry.iterations < max_iterations)  # NaN ends the loop

    def advance(carry: _Carry) -> _Carry:
        return measured(*rule.update(network, carry.state, carry.flow, carry.memory), carry.iterations + 1)

    state, memory = rule.init(network)
    last = jax.lax.while_loop(unfinished, advance, measured(state if start is None else start, memory, jnp.asarray(0)))
    inputs, price = last.state
    return Result(last.flow.power, price, inputs, last.error, last.iterations, last.error <= tolerance)
