"""From a `CaseNetwork`'s figures to neurons and equations."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.alhn.cases.boxes import Boxes, Stores, boxes_of, stores_of
from jaxuc.alhn.cases.network import CaseNetwork, Frame
from jaxuc.alhn.cases.units import PLAY_MW, Chains, chains_of
from jaxuc.alhn.coupled.hopfield.neurons import HopfieldNetwork, hopfield_network
from jaxuc.alhn.coupled.network import CoupledNetwork, Groups, by_unit
from jaxuc.alhn.coupled.rows import RowValues, added
from jaxuc.alhn.coupled.stores import CHARGE, DISCHARGE, StoreBlocks
from jaxuc.model.flows import NO_OUTAGE
from jaxuc.model.system import BALANCE, RESERVE

_SPARE_ROOM = 2  # times the most that a row can be missed by, so that the neuron for it never rests at the top


class Laid(NamedTuple):
    """The neurons, and the parts that they were made of."""

    neurons: HopfieldNetwork
    chains: Chains
    boxes: Boxes
    stores: Stores | None


def demand_rows(frame: Frame) -> Float[np.ndarray, "hour row"]:
    """What each of the system's rows requires for a MW more of demand, at the same reserve."""
    network = frame.system.network
    if network is None:
        return np.tile(np.arange(len(frame.system.rows.is_equality)) == BALANCE, (frame.case.hours, 1)).astype(float)
    return network.grid.buses.shares @ network.bus_rows.T


def held(frame: Frame, by_row: Float[Array | np.ndarray, "hour row"]) -> RowValues:
    """Values for the system's rows, as values for the network's."""
    return jnp.take_along_axis(by_row, frame.held, 1)


def _coefficients(frame: Frame, by_row: Float[np.ndarray, "row neuron"]) -> Float[Array, "*hour row neuron"]:
    return jnp.asarray(by_row[frame.held] if frame.leaves_out else by_row, float)


def _required(network: CaseNetwork) -> Float[Array, "hour row"]:
    """The system's own, moved by how the network's figures differ from the case's."""
    case, system = network.frame.case, network.frame.system
    required = system.rows.required + (network.demand - case.demand)[:, None] * demand_rows(network.frame)
    required = required.at[:, RESERVE].set(network.reserve + case.reserve_fraction * network.demand)
    if not (system.network and system.network.watch.limits):
        return required
    lines, (line, outage, _) = system.network.grid.lines, np.array(system.network.watch.limits).T
    normal, emergency = (
        jnp.where(np.isfinite(own), given - own, 0)[:, line]
        for given, own in ((network.line_limit, lines.limit), (network.emergency_limit, lines.emergency_limit))
    )
    return required.at[:, -len(line) :].add(-jnp.where(outage == NO_OUTAGE, normal, emergency))


def _misses(frame: Frame, required: Float[Array, "hour row"], reach: RowValues) -> tuple[Array, Array]:
    """The spans and costs of the neurons that make up what each row lacks, and then of those that take its excess."""
    rows = frame.system.rows
    most_short = held(frame, jnp.where(np.isfinite(rows.most_short), required, jnp.inf))
    price = jnp.hstack([held(frame, rows.penalty), held(frame, rows.excess_penalty)])
    span = jnp.hstack([jnp.clip(most_short, PLAY_MW, _SPARE_ROOM * reach), _SPARE_ROOM * reach])
    return jnp.where(jnp.isfinite(price), span, PLAY_MW), jnp.where(jnp.isfinite(price), price, 0)


@jax.numpy_rank_promotion("allow")
def lay_out(network: CaseNetwork) -> Laid:
    """Every unit is a chain. The free neurons are the boxes, and then the rows' misses."""
    network = jax.tree.map(lambda figure: jnp.asarray(figure, float), network)
    frame, system, rows = network.frame, network.frame.system, network.frame.system.rows
    required = _required(network)
    chains, boxes = chains_of(network, required[:, RESERVE] > 0), boxes_of(network)
    stores = stores_of(network) if system.stores.size else None
    of_units, of_boxes = _coefficients(frame, rows.unit_output), _coefficients(frame, rows.box_output[:, boxes.source])
    own = jnp.broadcast_to(jnp.eye(frame.held.shape[1]), (*of_boxes.shape[:-1], frame.held.shape[1]))
    later = jnp.zeros(0)  # these are filled in below, with the help of the coefficients
    wiring = CoupledNetwork(
        span=later,
        cost=later,
        curvature=later,
        required=later,
        free_rows=jnp.concatenate([of_boxes, own, -own], -1),
        level_rows=of_units,
        reserve_rows=_coefficients(frame, rows.unit_reserve),
        owner=jnp.asarray(chains.owner),
        members=jnp.asarray(chains.members),
        limit=chains.limit,
        binding=chains.binding,
        deliverable=jnp.asarray(system.reserve_rule == "deliverable", float),
    )
    left = held(frame, required) - added(of_units, chains.base) - added(of_boxes, boxes.low)
    reach = added(abs(of_units), by_unit(wiring, chains.span)) + added(abs(of_boxes), boxes.span)
    reach += added(wiring.reserve_rows, chains.room)
    fixed_cost, sides = chains.fixed_cost + (boxes.cost * boxes.low).sum(), left[:, :0]
    if stores:
        places = system.stores.charge, system.stores.discharge
        rates = jnp.stack([_coefficients(frame, rows.box_output[:, place]) for place in places])
        wiring = wiring._replace(stores=StoreBlocks(jnp.asarray(stores.fills), jnp.asarray(stores.kept), rates))
        for rate in (CHARGE, DISCHARGE):
            left, reach = (
                left - added(rates[rate], stores.low[rate]),
                reach + added(abs(rates[rate]), stores.span[rate]),
            )
        fixed_cost, sides = fixed_cost + (stores.cost * stores.low).sum(), stores.required

    miss_span, miss_cost = _misses(frame, required, reach + jnp.abs(left) + 1)
    span = Groups(jnp.hstack([boxes.span, miss_span]), chains.span, chains.room, stores.span if stores else None)
    flat = jax.tree.map(jnp.zeros_like, span)
    cost = Groups(jnp.hstack([boxes.cost, miss_cost]), chains.cost, flat.reserve, stores.cost if stores else None)
    problem = wiring._replace(
        span=span.joined(),
        cost=cost.joined(),
        curvature=flat._replace(segments=chains.curvature).joined(),
        required=jnp.hstack([left, sides]),
    )
    neurons = hopfield_network(problem, network.slope, network.penalty, system.scale.price)
    return Laid(neurons._replace(fixed_cost=fixed_cost), chains, boxes, stores)
