"""A dispatch across hours as sigmoid neurons and linear equations A·v = required, both stacked by hour."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.coupled import network as flat
from jaxuc.alhn.coupled.chain import earlier
from jaxuc.alhn.coupled.network import CoupledNetwork, Equations, Groups, Limits, Neurons
from jaxuc.alhn.hourly.neurons import Scalar

ByNeuron = Float[Array, "hour neuron"]
ByMultiplier = Float[Array, "hour multiplier"]

_SPARE_ROOM = 2  # times the most that a limit can have to spare, so that its neuron never rests at the top


class HopfieldNetwork(NamedTuple):
    """Minimise Σ cost·v + curvature·v² over outputs 0 ≤ v ≤ span, such that A·v = required.

    An hour's neurons are those of the `wiring`, and then one for what each limit has to spare, which makes that an
    equation too. Its multipliers are those of the rows, of the stores' levels and of the limits. Each is what a unit
    more of `required` would cost. `slope` and `penalty` are σ and β, and `typical_price` is where the prices start.
    """

    span: ByNeuron
    cost: ByNeuron
    curvature: ByNeuron
    required: ByMultiplier
    wiring: CoupledNetwork  # read only for the coefficients A
    slope: Scalar
    penalty: Scalar
    typical_price: Scalar
    fixed_cost: Scalar = 0.0


def hopfield_network(problem: CoupledNetwork, slope: Scalar, penalty: Scalar, typical_price: Scalar) -> HopfieldNetwork:
    """The network for the problem that the interior-point step takes. It is differentiable in that problem's data."""
    level = flat.by_unit(problem, flat.split(problem, problem.span).segments)
    least_used = -jnp.stack([jnp.zeros_like(level), earlier(level), level])
    spare = jnp.where(problem.binding, _SPARE_ROOM * jnp.maximum(problem.limit - least_used, 0), 0)
    free = jnp.zeros_like(spare)
    return HopfieldNetwork(
        span=join_neurons(problem, problem.span, spare),
        cost=join_neurons(problem, problem.cost, free),
        curvature=join_neurons(problem, problem.curvature, free),
        required=join_multipliers(problem.required, jnp.where(problem.binding, problem.limit, 0)),
        wiring=problem,
        slope=slope,
        penalty=penalty,
        typical_price=typical_price,
    )


def output(network: HopfieldNetwork, inputs: ByNeuron) -> ByNeuron:
    """Eq. (19), as a logistic function, which keeps its digits near zero."""
    return network.span * jax.nn.sigmoid(2 * network.slope * inputs)


def gain(network: HopfieldNetwork, inputs: ByNeuron) -> ByNeuron:
    """The derivative g′ of `output`."""
    tail = jnp.exp(-2 * network.slope * jnp.abs(inputs))
    return 2 * network.slope * network.span * tail / (1 + tail) ** 2


def give(network: HopfieldNetwork, inputs: ByNeuron) -> ByNeuron:
    """The MW that a neuron at rest moves for each unit of price: its `gain`, less what its rising cost takes back."""
    steepness = gain(network, inputs)
    return steepness / (1 + 2 * network.curvature * steepness)


def supplied(network: HopfieldNetwork, outputs: ByNeuron) -> ByMultiplier:
    """A·v."""
    own, spare = split_neurons(network.wiring, outputs)
    equations, limits = flat.constraints(network.wiring, own)
    return join_multipliers(equations, jnp.where(network.wiring.binding, limits + spare, 0))


def earnings(network: HopfieldNetwork, price: ByMultiplier) -> ByNeuron:
    """Aᵀ·price: what a unit of each neuron's output earns."""
    equations, limits = split_multipliers(network.wiring, price)
    limits = jnp.where(network.wiring.binding, limits, 0)
    return join_neurons(network.wiring, flat.earnings(network.wiring, equations, -limits), limits)


def join_neurons(wiring: CoupledNetwork, own: Neurons, spare: Limits) -> ByNeuron:
    """Stack values for the wiring's own neurons, and for those of its limits."""
    free, segments, reserve, parts = flat.split(wiring, own)
    return jnp.hstack([free, segments.T, reserve, *(() if parts is None else parts), *spare])


def split_neurons(wiring: CoupledNetwork, values: ByNeuron) -> tuple[Neurons, Limits]:
    """The reverse of `join_neurons`."""
    kinds, _, units = wiring.binding.shape
    first = wiring.free_rows.shape[-1]
    ends = [first, first + len(wiring.owner), first + len(wiring.owner) + units, values.shape[1] - kinds * units]
    free, segments, reserve, parts, spare = jnp.split(values, ends, axis=1)
    in_stores = _unstacked(parts, wiring.stores.kept.shape[1]) if wiring.stores else None
    return Groups(free, segments.T, reserve, in_stores).joined(), _unstacked(spare, units)


def join_multipliers(equations: Equations, limits: Limits) -> ByMultiplier:
    """Stack values for the rows and levels, and for the limits."""
    return jnp.hstack([equations, *limits])


def split_multipliers(wiring: CoupledNetwork, values: ByMultiplier) -> tuple[Equations, Limits]:
    """The reverse of `join_multipliers`."""
    equations, limits = jnp.split(values, [wiring.required.shape[1]], axis=1)
    return equations, _unstacked(limits, wiring.binding.shape[-1])


def _unstacked(values: Float[Array, "hour kind*member"], members: int) -> Float[Array, "kind hour member"]:
    return values.reshape(len(values), -1, members).swapaxes(0, 1)
