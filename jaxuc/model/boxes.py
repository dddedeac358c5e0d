"""A case's renewables, flexible loads, stores' rates and links as boxes, and their outputs read back."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.grid import Links
from jaxuc.model.solution import Solution


class Boxes(NamedTuple):
    """Blocks whose output may lie anywhere from `low` to `high` MW, at `cost` per MWh."""

    low: Float[np.ndarray, "*scenario hour box"]
    high: Float[np.ndarray, "*scenario hour box"]
    cost: Float[np.ndarray, "hour box"]


class Places(NamedTuple):
    """The box of each resource. Plants of one cost and bus share a box, and there is always one for plants."""

    plants: list[Int[np.ndarray, " member"] | slice]  # the plants in each of the first boxes
    loads: Int[np.ndarray, " load"]
    charge: Int[np.ndarray, " store"]
    discharge: Int[np.ndarray, " store"]
    links: Int[np.ndarray, " link"]
    bus: Int[np.ndarray, "end box"]  # only a link has a second end
    factor: Float[np.ndarray, "end box"]  # the MW that a MW of output gives there

    @property
    def supplies(self) -> Float[np.ndarray, " box"]:
        """1 for a box that gives power, −1 for one that takes it, and for a link what it gains on the way."""
        return self.factor.sum(0)


@lru_cache(8)
def places_of(case: Case) -> Places:
    """Plants first, then flexible loads, the stores' charging, their discharging, and links."""
    traits, links = np.vstack([case.renewables.cost, case.renewables.bus]), _links_of(case)
    plants: list = [slice(None)]
    if (traits != traits[:, :1]).any():
        label = np.unique(traits.T, axis=0, return_inverse=True)[1].ravel()
        plants = [np.flatnonzero(label == box) for box in range(label.max() + 1)]
    plant_bus = np.array([case.renewables.bus[members][:1].sum() for members in plants])
    buses = plant_bus, case.flexible_loads.bus, case.storage.bus, case.storage.bus, links.source
    counts = list(map(len, buses))
    bus, factor = np.tile(np.concatenate(buses), (2, 1)), np.outer([1, 0], np.repeat([1.0, -1, -1, 1, -1], counts))
    _, loads, charge, discharge, linked = np.split(np.arange(sum(counts)), np.cumsum(counts[:-1]))
    bus[1, linked], factor[1, linked] = links.target, links.efficiency
    return Places(plants, loads, charge, discharge, linked, bus, factor)


def _links_of(case: Case) -> Links:
    return case.grid.links if case.grid else Links.none(case.hours)


def boxes_of(case: Case, scenarios: Scenarios) -> Boxes:
    """A store's rates stand here without its level and its modes, which `Stores` adds."""
    plants, loads, storage = places_of(case).plants, case.flexible_loads, case.storage
    fixed = np.hstack([np.full(loads.p_max.shape, np.nan), storage.fixed_charge, storage.fixed_discharge])
    most, links = np.hstack([loads.p_max, storage.charge_max, storage.discharge_max]), _links_of(case)

    def limit(of_plants: np.ndarray, of_others: np.ndarray) -> np.ndarray:
        summed = [of_plants[..., members].sum(-1, keepdims=True) for members in plants]
        return np.concatenate([*summed, np.broadcast_to(of_others, (*of_plants.shape[:-1], of_others.shape[1]))], -1)

    plant_cost = [case.renewables.cost[:, members][:, :1].sum(1, keepdims=True) for members in plants]
    return Boxes(
        low=limit(scenarios.renewable_min, np.hstack([np.nan_to_num(fixed), links.p_min])),
        high=limit(scenarios.renewable_max, np.hstack([np.where(np.isnan(fixed), most, fixed), links.p_max])),
        cost=np.hstack([*plant_cost, -loads.value, storage.charge_cost, storage.discharge_cost, links.cost]),
    )


def box_outputs_of(case: Case, found: Solution) -> Float[np.ndarray, "*scenario hour box"]:
    """The reverse of `outputs_of`."""
    plants = [found.renewable_power[..., members].sum(-1, keepdims=True) for members in places_of(case).plants]
    discharge = found.storage_power + found.storage_charge
    sent = found.flow[..., found.flow.shape[-1] - len(places_of(case).links) :]
    return np.concatenate([*plants, found.flexible_power, found.storage_charge, discharge, sent], -1)


def outputs_of(
    case: Case, scenarios: Scenarios, box_output: Float[np.ndarray, "*scenario hour box"]
) -> dict[str, np.ndarray]:
    """The fields of a `Dispatch` that these outputs stand for. The plants of a box are curtailed in proportion."""
    places, least = places_of(case), scenarios.renewable_min
    above_least = scenarios.renewable_max - least
    for box, members in enumerate(places.plants):
        used = box_output[..., box] - least[..., members].sum(-1)
        above_least[..., members] *= np.clip(used / np.maximum(above_least[..., members].sum(-1), 1e-12), 0, 1)[
            ..., None
        ]
    charge = box_output[..., places.charge]
    return {
        "renewable_power": least + above_least,
        "flexible_power": box_output[..., places.loads],
        "storage_power": box_output[..., places.discharge] - charge,
        "storage_charge": charge,
    }
