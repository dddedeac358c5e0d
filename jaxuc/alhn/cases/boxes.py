"""The boxes and the stores as neurons, differentiably. Each plant has a box of its own here."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxuc.alhn.cases.network import CaseNetwork, Frame
from jaxuc.alhn.cases.units import PLAY_MW
from jaxuc.alhn.coupled.stores import CHARGE, DISCHARGE, ByStore, Parts
from jaxuc.model.boxes import places_of
from jaxuc.model.network import Relief
from jaxuc.model.steps import cost_hours

ByBox = Float[Array, "hour box"]


class Boxes(NamedTuple):
    """Each lies from `low` to `low + span` MW. `source` is the system's box that it is, or is a part of."""

    low: ByBox
    span: ByBox
    cost: ByBox
    source: Int[np.ndarray, " box"]


class Stores(NamedTuple):
    """The stores' neurons, each counted from `low`, and the coefficients and sides of their level equations."""

    low: Parts
    span: Parts
    cost: Parts
    fills: Float[np.ndarray, "flow hour store"]
    kept: Float[np.ndarray, "hour store"]
    required: ByStore


def boxes_of(network: CaseNetwork) -> Boxes:
    """The plants, and then every other box that is not a store's rate."""
    frame, plants = network.frame, network.frame.case.renewables
    system, groups = frame.system, places_of(frame.case).plants
    box_of_plant = np.zeros(len(plants.names), int)
    for box, members in enumerate(groups):
        box_of_plant[members] = box
    taken = np.concatenate([np.arange(len(groups)), system.stores.charge, system.stores.discharge])
    others = np.delete(np.arange(system.boxes.cost.shape[1]), taken)
    most = jnp.broadcast_to(network.renewable_max, plants.p_max.shape)
    least = jnp.where((plants.p_min >= most) & (plants.p_min > 0), most, plants.p_min)  # p_min gives way
    high = system.boxes.high + (network.demand - frame.case.demand)[:, None] * _shed_shares(frame)
    low = jnp.hstack([least, system.boxes.low[:, others]])
    return Boxes(
        low=low,
        span=_nonnegative(jnp.hstack([most, high[:, others]]) - low),
        cost=jnp.hstack([network.renewable_cost * cost_hours(frame.case)[:, None], system.boxes.cost[:, others]]),
        source=np.append(box_of_plant, others),
    )


def _nonnegative(values: Array) -> Array:
    """Unlike `maximum`, it passes on the whole derivative at zero."""
    return jnp.where(values >= 0, values, 0)


def _shed_shares(frame: Frame) -> Float[np.ndarray, "hour box"]:
    """How much more each box can shed for a MW more of demand."""
    shares, network = np.zeros_like(frame.system.boxes.cost), frame.system.network
    if network:
        for box, (relief, bus) in enumerate(network.watch.reliefs, shares.shape[1] - len(network.watch.reliefs)):
            if relief is Relief.SHED:
                shares[:, box] = network.grid.buses.shares[:, bus] * (frame.system.boxes.high[:, box] > 0)
    return shares


def stores_of(network: CaseNetwork) -> Stores:
    """In the order of the `part` axis."""
    frame, storage, stores = network.frame, network.frame.case.storage, network.frame.system.stores
    one, (least, most, cost) = np.ones(stores.kept.shape), map(stores.rates, frame.system.boxes)
    is_free = frame.in_use & np.isnan([storage.fixed_charge, storage.fixed_discharge])
    rates = jnp.where(is_free, jnp.stack([network.charge_max * one, network.discharge_max * one]), most)
    highest = jnp.asarray(network.energy_max * one).at[-1].min(storage.final_energy_max)
    before = jnp.vstack([jnp.where(stores.cyclic, stores.low[-1], network.initial_energy), stores.low[:-1]])
    flowed = stores.gain * least[CHARGE] - stores.drain * least[DISCHARGE] + stores.inflow
    kept, none, play = stores.kept.copy(), 0 * one, PLAY_MW * one
    kept[0] *= stores.cyclic
    return Stores(
        low=jnp.stack([*least, none, none, none, stores.low]),
        span=_nonnegative(
            jnp.stack([*(rates - least), np.maximum(stores.inflow, 0), play, play, highest - stores.low])
        ),
        cost=jnp.stack([*cost, stores.spill_cost, none, none, stores.holding_cost]),
        fills=np.stack([stores.gain, -stores.drain, -one, one, -one]),
        kept=kept,
        required=stores.low - stores.kept * before - flowed,
    )
