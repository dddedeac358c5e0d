"""Watching the network: a trace of every step, and sweeps over its settings."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxuc.alhn.either import AnyNetwork, energy, neurons_of, run, step, unit_power
from jaxuc.alhn.hourly.constant import ConstantSteps
from jaxuc.alhn.hourly.loop import Result, StepRule
from jaxuc.alhn.hourly.neurons import Scalar, State
from jaxuc.alhn.precision import require_float64


class Trace(NamedTuple):
    """The network before each step. Across hours, `imbalance` and `price` have a last axis for the multipliers."""

    energy: Float[Array, " step"]
    imbalance: Float[Array, "step hour *multiplier"]
    price: Float[Array, "step hour *multiplier"]
    power: Float[Array, "step hour unit"]


def trace(network: AnyNetwork, rule: StepRule, steps: int, start: State | None = None) -> Trace:
    """Take so many steps under `lax.scan`, with no stopping test. Unlike `run`, it can be differentiated."""
    require_float64(network)
    neurons, by_unit = neurons_of(network), unit_power(network)

    def advance(carry: tuple[State, Any], _: None) -> tuple[tuple[State, Any], Trace]:
        state, memory, flow = step(neurons, rule, *carry)
        price = carry[0].price
        return (state, memory), Trace(energy(neurons, flow.power, price), flow.imbalance, price, by_unit(flow.power))

    state, memory = rule.init(neurons)
    return jax.lax.scan(advance, (state if start is None else start, memory), length=steps)[1]


def sweep(
    network: AnyNetwork,
    alpha: ArrayLike,
    alpha_price: ArrayLike,
    slope: ArrayLike | None = None,
    penalty: ArrayLike | None = None,
    tolerance: Scalar = 1e-3,
    max_iterations: int = 20_000,
    start: State | None = None,
) -> Result:
    """`run` constant steps at every setting of α, α_λ, σ and β, in one `vmap`.

    The four broadcast against each other, and their shape leads every field of the result.
    """
    slope, penalty = network.slope if slope is None else slope, network.penalty if penalty is None else penalty
    with jax.numpy_rank_promotion("allow"):
        settings = jnp.stack(
            jnp.broadcast_arrays(*(jnp.asarray(x, float) for x in (alpha, alpha_price, slope, penalty)))
        )

    def run_one(setting: Float[Array, " 4"]) -> Result:
        varied = network._replace(slope=setting[2], penalty=setting[3])
        return run(varied, ConstantSteps(setting[0], setting[1]), tolerance, max_iterations, start)

    results = jax.vmap(run_one, 1)(settings.reshape(4, -1))
    return jax.tree.map(lambda x: x.reshape(*settings.shape[1:], *x.shape[1:]), results)
