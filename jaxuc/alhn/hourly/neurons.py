"""The network's data and the neurons' input-output law."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxuc.alhn.precision import require_float64
from jaxuc.errors import InputError
from jaxuc.model.case import Case

Scalar = Float[ArrayLike, ""]


class Network(NamedTuple):
    """One dispatch problem, eqs. (10)-(12). A pytree: `vmap` over any of its fields.

    A neuron is a unit, or one segment of a unit's cost curve. One that is off has
    `low = span = 0`. `slope` and `penalty` are the paper's σ and β.
    """

    demand: Float[Array, " hour"]
    low: Float[Array, "hour unit"]
    span: Float[Array, "hour unit"]
    b: Float[Array, " unit"]
    c: Float[Array, " unit"]
    fixed_cost: Scalar = 0.0
    slope: Scalar = 100.0
    penalty: Scalar = 0.001


class State(NamedTuple):
    """Inputs of the continuous neurons, and of the multiplier neurons, which by (20) are the prices."""

    inputs: Float[Array, "hour unit"]
    price: Float[Array, " hour"]


def activation(network: Network, inputs: Float[Array, "hour unit"]) -> Float[Array, "hour unit"]:
    """tanh σU: −1 at a neuron's lower limit and 1 at its upper."""
    return jnp.tanh(network.slope * inputs)


def output(network: Network, inputs: Float[Array, "hour unit"]) -> Float[Array, "hour unit"]:
    """Power in MW for the given inputs, eq. (19). A unit that is off gives zero."""
    return network.low + network.span * (1 + activation(network, inputs)) / 2


def gain(span: Float[Array, "..."], slope: Scalar, level: Float[ArrayLike, "..."]) -> Float[Array, "..."]:
    """The derivative g′ of `output`, in MW per unit of price, at this level of `activation`."""
    return span * (slope / 2) * (1 - level * level)


def marginal_cost(network: Network, power: Float[Array, "hour unit"]) -> Float[Array, "hour unit"]:
    """The slope b + 2cP of each unit's cost."""
    return network.b[None] + 2 * network.c[None] * power


def total(values: Float[Array, "hour unit"]) -> Float[Array, " hour"]:
    """Sum over units, as a matrix product: XLA's CPU reductions are several times slower."""
    return values @ jnp.ones(values.shape[-1], values.dtype)


def build_network(
    case: Case, commitment: Bool[ArrayLike, "hour unit"], demand: Float[ArrayLike, " hour"] | None = None
) -> Network:
    """The paper's dispatch problem for this commitment, one neuron to a unit.

    It is pure in `commitment` and `demand`. A case beyond eqs. (10)-(12) is refused by name.
    """
    fleet = case.fleet
    beyond = {
        "a grid": case.grid is not None,
        "ramps": fleet.has_ramps,
        "start-up or shut-down limits": fleet.has_run_limits,
        "cost curves": len(fleet.kink_power),
        "renewables": len(case.renewables.names),
        "flexible loads": len(case.flexible_loads.names),
        "storage": len(case.storage.names),
        "penalties": case.penalties.any,
        "limits by step": fleet.has_varying_limits,
        "costs by step": fleet.has_varying_costs,
        "cost weights": (case.cost_weight != 1).any(),
        "steps other than an hour": case.step_minutes != 60,
        "units that hold no reserve": not fleet.holds_reserve.all() and (case.reserve.any() or case.reserve_fraction),
    }
    if found := [name for name, used in beyond.items() if used]:
        raise InputError(f"this network does not cover {', '.join(found)}; use jaxuc.dispatch")
    require_float64((commitment, demand))
    on = jnp.asarray(commitment, float)
    if on.shape != (case.hours, len(fleet)):
        raise InputError(f"commitment has shape {on.shape}, but the case needs {(case.hours, len(fleet))}")
    load = jnp.asarray(case.demand if demand is None else demand, float)
    low, span = on * fleet.p_min[None], on * fleet.span[None]
    return Network(load, low, span, jnp.asarray(fleet.b), jnp.asarray(fleet.c), (on @ fleet.a).sum())
