"""Systems without stores that stand for one with them: held to a plan, or free at the worth of their energy."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.model.boxes import Boxes
from jaxuc.model.stores import ByStore, Stores
from jaxuc.model.system import System

_VAST_MWH = 1e12  # stands for a level without limit, so that a worth of zero still gives a cost of zero


class Plan(NamedTuple):
    """How the stores ran in a dispatch or in the dual, and what a MWh in each was worth."""

    box_output: Float[np.ndarray, "hour box"]
    water_value: ByStore


def held(system: System, box_output: Float[np.ndarray, "*scenario hour box"]) -> System:
    """The stores' rates fixed at these outputs, and taken off what the rows require.

    If the outputs keep the levels, this is a restriction: what can be dispatched here can be in the system.
    """
    if not system.stores.size:
        return system
    rates, rows = _rates(system.stores), system.rows
    others = np.delete(np.arange(box_output.shape[-1]), rates)
    given = (box_output[..., None, rates] * rows.box_output[:, rates]).sum(-1)
    rows = rows._replace(required=rows.required - given, box_output=rows.box_output[:, others])
    boxes = Boxes(*(values[..., others] for values in system.boxes))
    return system._replace(boxes=boxes, rows=rows, stores=_none_of(system.stores))


def held_cost(system: System, box_output: Float[np.ndarray, "*scenario hour box"]) -> Float[np.ndarray, "*scenario"]:
    """What the rates cost that `held` takes out."""
    return (box_output * system.boxes.cost)[..., _rates(system.stores)].sum(-1).sum(-1)


def valued(system: System, plan: Plan, freedom: float = 1.0) -> System:
    """One scenario's stores as boxes that buy and sell at their water values, a share of their range off the plan.

    With all their `freedom` this is a relaxation: its cost plus `level_cost` is a lower bound, for any water values.
    """
    stores, (low, high, cost), rates = system.stores, (values.copy() for values in system.boxes), _rates(system.stores)
    cost[:, stores.charge] -= plan.water_value * stores.gain
    cost[:, stores.discharge] += plan.water_value * stores.drain
    reach = freedom * (high - low)[:, rates]
    planned = np.clip(plan.box_output, low, high)[:, rates]
    low[:, rates], high[:, rates] = (
        np.maximum(low[:, rates], planned - reach),
        np.minimum(high[:, rates], planned + reach),
    )
    return system._replace(boxes=Boxes(low, high, cost), stores=_none_of(stores))


def level_cost(stores: Stores, water_value: ByStore) -> float:
    """The least that levels and spill can cost, less the worth of what flows in, when energy trades at these values."""
    carried = np.roll(stores.kept * water_value, -1, 0)
    carried[-1] *= stores.cyclic
    per_level = stores.holding_cost + water_value - carried
    levels = per_level * np.clip(np.where(per_level > 0, stores.low, stores.high), -_VAST_MWH, _VAST_MWH)
    inflows = stores.inflow * np.minimum(stores.spill_cost, -water_value)
    return float((levels + inflows).sum() - (stores.kept[0] * water_value[0] * stores.initial).sum())


def _rates(stores: Stores) -> np.ndarray:
    return np.append(stores.charge, stores.discharge)


def _none_of(stores: Stores) -> Stores:
    return Stores(*(values[..., :0] for values in stores))
