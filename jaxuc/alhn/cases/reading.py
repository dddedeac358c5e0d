"""From a case's neurons and multipliers back to a schedule and its prices."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxuc.alhn.cases import limits
from jaxuc.alhn.cases.laying import Laid, demand_rows, held
from jaxuc.alhn.cases.network import CaseNetwork
from jaxuc.alhn.coupled.chain import Hourly
from jaxuc.alhn.coupled.hopfield.neurons import ByMultiplier, ByNeuron, split_neurons
from jaxuc.alhn.coupled.network import Groups, by_unit, split
from jaxuc.alhn.coupled.stores import CHARGE, DISCHARGE, LEVEL, Parts
from jaxuc.model.network import Relief
from jaxuc.model.steps import cost_hours
from jaxuc.model.system import RESERVE


class CaseOptimum(NamedTuple):
    """The dispatch of a `CaseNetwork`, in the fields of a `Solution`. `cost` leaves out the starts and stops.

    On a grid, `price` is what a MWh more of demand costs, shared among the buses. `converged` is false if the
    commitment cannot serve the load, or if a line limit that the network does not hold is broken.
    """

    power: Float[Array, "hour unit"]
    price: Float[Array, " hour"]
    cost: Float[Array, ""]
    converged: Bool[Array, ""]
    reserve_price: Float[Array, " hour"]
    renewable_power: Float[Array, "hour plant"]
    storage_power: Float[Array, "hour store"]
    storage_energy: Float[Array, "hour store"]


def _groups(laid: Laid, outputs: ByNeuron) -> Groups:
    return split(laid.neurons.wiring, split_neurons(laid.neurons.wiring, outputs)[0])


def unit_power(laid: Laid, outputs: ByNeuron) -> Hourly:
    """Each unit's MW."""
    return laid.chains.base + by_unit(laid.neurons.wiring, _groups(laid, outputs).segments)


def _boxes_and_stores(laid: Laid, outputs: ByNeuron) -> tuple[Float[Array, "hour box"], Parts]:
    groups = _groups(laid, outputs)
    parts = jnp.zeros((LEVEL + 1, len(outputs), 0))
    if laid.stores and groups.stores is not None:
        parts = laid.stores.low + groups.stores
    return laid.boxes.low + groups.free[:, : len(laid.boxes.source)], parts


def optimum(
    network: CaseNetwork, laid: Laid, outputs: ByNeuron, price: ByMultiplier, cost: Array, converged: Array
) -> CaseOptimum:
    """With prices for a MWh, whatever the step."""
    frame, paid = network.frame, cost_hours(network.frame.case)
    boxes, parts = _boxes_and_stores(laid, outputs)
    return CaseOptimum(
        power=unit_power(laid, outputs),
        price=(price[:, : frame.held.shape[1]] * held(frame, demand_rows(frame))).sum(1) / paid,
        cost=cost,
        converged=converged & keeps_other_limits(network, laid, outputs),
        reserve_price=price[:, RESERVE] / paid,
        renewable_power=boxes[:, : len(frame.case.renewables.names)],
        storage_power=parts[DISCHARGE] - parts[CHARGE],
        storage_energy=parts[LEVEL],
    )


def keeps_other_limits(network: CaseNetwork, laid: Laid, outputs: ByNeuron) -> Bool[Array, ""]:
    """Whether the limits that the network leaves out hold too. They are so many that the host screens them."""
    frame, system = network.frame, network.frame.system
    if not (frame.leaves_out and system.network):
        return jnp.asarray(True)
    network, laid, outputs = jax.lax.stop_gradient((network, laid, outputs))
    boxes, parts = _boxes_and_stores(laid, outputs)
    box_output = jnp.zeros(system.boxes.cost.shape).at[:, laid.boxes.source].add(boxes)
    for place, rate in ((system.stores.charge, CHARGE), (system.stores.discharge, DISCHARGE)):
        box_output = box_output.at[:, place].set(parts[rate])

    # A soft line's overload is paid for by its rows' own misses, or by the box that they share.
    (hours, rows), watch, shape = frame.held.shape, system.network.watch, system.network.grid.lines.limit.shape
    first, short = len(system.rows.is_equality) - len(watch.limits), len(laid.boxes.source) + np.arange(rows)
    line_of_row = np.array([shape[1]] * first + [limit.line for limit in watch.limits])
    paid = jnp.zeros((hours, shape[1] + 1))
    paid = paid.at[np.arange(hours)[:, None], line_of_row[frame.held]].max(_groups(laid, outputs).free[:, short])
    for box, (relief, line) in enumerate(watch.reliefs, box_output.shape[1] - len(watch.reliefs)):
        if relief is Relief.OVERLOAD:
            paid = paid.at[:, line].add(box_output[:, box])
    normal, emergency = (jnp.broadcast_to(limit, shape) for limit in (network.line_limit, network.emergency_limit))
    loaded = limits.Loaded(network.demand, normal, emergency, unit_power(laid, outputs), box_output, paid[:, :-1])
    verdict = jax.ShapeDtypeStruct((), bool)
    return jax.pure_callback(partial(limits.are_kept, system), verdict, loaded, vmap_method="sequential")
