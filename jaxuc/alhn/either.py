"""The functions that take either network: the paper's, which is in `hourly`, or one across hours."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int, PyTree

from jaxuc.alhn.cases import reading
from jaxuc.alhn.cases.laying import lay_out
from jaxuc.alhn.cases.network import CaseNetwork
from jaxuc.alhn.coupled.hopfield import flow as flow_across
from jaxuc.alhn.coupled.hopfield import loop as loop_across
from jaxuc.alhn.coupled.hopfield import neurons as neurons_across
from jaxuc.alhn.coupled.hopfield.neurons import ByNeuron, HopfieldNetwork
from jaxuc.alhn.coupled.hopfield.response import largest_response
from jaxuc.alhn.coupled.hopfield.rest import at_rest, first_prices
from jaxuc.alhn.hourly import flow, loop, neurons, start
from jaxuc.alhn.hourly.flow import Flow
from jaxuc.alhn.hourly.loop import Result, StepRule
from jaxuc.alhn.hourly.neurons import Network, Scalar, State

AnyNetwork = Network | CaseNetwork | HopfieldNetwork


def neurons_of(network: AnyNetwork) -> Network | HopfieldNetwork:
    """What a step rule is given. For a `CaseNetwork` it has each neuron's `span`, `cost` and `curvature` by hour."""
    return lay_out(network).neurons if isinstance(network, CaseNetwork) else network


def unit_power(network: AnyNetwork) -> Callable[[ByNeuron], Float[Array, "hour unit"]]:
    """The function that sums the neurons' outputs by unit."""
    return partial(reading.unit_power, lay_out(network)) if isinstance(network, CaseNetwork) else lambda power: power


def output(network: AnyNetwork, inputs: ByNeuron) -> ByNeuron:
    """Each neuron's output for these inputs, eq. (19). A unit that is off gives zero."""
    if isinstance(network := neurons_of(network), Network):
        return neurons.output(network, inputs)
    return neurons_across.output(network, inputs)


def steepness(network: AnyNetwork, inputs: ByNeuron) -> ByNeuron:
    """The derivative g′ of `output`."""
    if isinstance(network := neurons_of(network), Network):
        return neurons.gain(network.span, network.slope, neurons.activation(network, inputs))
    return neurons_across.gain(network, inputs)


def running_cost(network: AnyNetwork, power: ByNeuron) -> Float[Array, ""]:
    """The objective (10), for these outputs of the neurons."""
    if isinstance(network := neurons_of(network), Network):
        return flow.running_cost(network, power)
    return flow_across.running_cost(network, power)


def energy(network: AnyNetwork, power: ByNeuron, price: Float[Array, "hour *multiplier"]) -> Float[Array, ""]:
    """The energy of eq. (14), for these outputs of the neurons."""
    if isinstance(network := neurons_of(network), Network):
        return flow.energy(network, power, price)
    return flow_across.energy(network, power, price)


def dynamics(network: AnyNetwork, state: State) -> Flow:
    """Minus the energy's gradient in the outputs (15), and its gradient in the prices (16)."""
    if isinstance(network := neurons_of(network), Network):
        return flow.dynamics(network, state)
    return flow_across.dynamics(network, state)


def mean_start(network: AnyNetwork) -> State:
    """The paper's first state, (21)-(22). Across hours, every neuron is at rest at the fleet's typical price."""
    if isinstance(network := neurons_of(network), Network):
        return start.mean_start(network)
    return at_rest(network, first_prices(network))


def stiffest(network: AnyNetwork) -> tuple[Float[Array, ""], Float[Array, ""]]:
    """The most that a neuron's 1 + 2c·g′ can be, and the most MW that can answer a unit of price."""
    if isinstance(network := neurons_of(network), Network):
        return start.stiffest(network)
    peak = neurons_across.gain(network, jnp.zeros_like(network.span))
    return (1 + 2 * network.curvature * peak).max(), largest_response(network, peak)


def step(network: AnyNetwork, rule: StepRule, state: State, memory: PyTree) -> tuple[State, PyTree, Flow]:
    """Steps 4 to 6 of the paper's procedure: the next state and memory, and the flow at `state`."""
    here = dynamics(network := neurons_of(network), state)
    return *rule.update(network, state, here, memory), here


def run(
    network: AnyNetwork,
    rule: StepRule,
    tolerance: Scalar = 1e-3,
    max_iterations: Int[ArrayLike, ""] = 100_000,
    start: State | None = None,
) -> Result:
    """Iterate from `start`, or the rule's own first state, until imbalance and unrest are within `tolerance` MW."""
    if isinstance(network, Network):
        return loop.run(network, rule, tolerance, max_iterations, start)
    if isinstance(network, HopfieldNetwork):
        return loop_across.run(network, rule, tolerance, max_iterations, start)
    laid = lay_out(network)
    result = loop_across.run(laid.neurons, rule, tolerance, max_iterations, start)
    converged = result.converged & reading.keeps_other_limits(network, laid, result.power)
    return result._replace(power=reading.unit_power(laid, result.power), converged=converged)
