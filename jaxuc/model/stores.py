"""Stores as blocks: a level in time, which joins two boxes. Without it those boxes are a relaxation of the store."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.boxes import Boxes, places_of
from jaxuc.model.case import Case

ByStore = Float[np.ndarray, "hour store"]


class Stores(NamedTuple):
    """level = kept · level before + gain · charge − drain · discharge + inflow − spill, from `low` to `high` MWh.

    Spill lies from 0 to the inflow. The level before hour 1 is `initial`, or for a `cyclic` store the last. That much
    is convex. The rest is a choice of `Modes`: a rate in use is at least its minimum, and an `exclusive` store uses at
    most one.
    """

    charge: Int[np.ndarray, " store"]  # its box
    discharge: Int[np.ndarray, " store"]
    kept: ByStore
    gain: ByStore
    drain: ByStore
    inflow: ByStore
    low: ByStore  # the last hour's include the limits on the last level
    high: ByStore
    spill_cost: ByStore
    holding_cost: ByStore
    initial: Float[np.ndarray, " store"]  # 0 for a cyclic store
    cyclic: Bool[np.ndarray, " store"]
    charge_min: ByStore
    discharge_min: ByStore
    exclusive: Bool[np.ndarray, " store"]

    @property
    def size(self) -> int:
        """How many stores there are."""
        return len(self.charge)

    @property
    def least(self) -> Float[np.ndarray, "2 hour store"]:
        """The minimum of each rate while it is in use: charge, then discharge."""
        return np.stack([self.charge_min, self.discharge_min])

    def rates(self, by_box: np.ndarray) -> np.ndarray:
        """From values by (hour, box), those of charge and then of discharge, each by (hour, store)."""
        return np.stack([by_box[:, self.charge], by_box[:, self.discharge]])


class Modes(NamedTuple):
    """Which of each store's rates are in use."""

    charging: Bool[np.ndarray, "*scenario hour store"]
    discharging: Bool[np.ndarray, "*scenario hour store"]


def stores_of(case: Case) -> Stores:
    """Of a case that is counted `per_step`."""
    storage, places = case.storage, places_of(case)
    low, high = storage.energy_min.copy(), storage.energy_max.copy()
    low[-1], high[-1] = np.maximum(low[-1], storage.final_energy_min), np.minimum(high[-1], storage.final_energy_max)
    return Stores(
        charge=places.charge,
        discharge=places.discharge,
        kept=1 - storage.standing_loss,
        gain=storage.charge_efficiency,
        drain=1 / storage.discharge_efficiency,
        inflow=storage.inflow,
        low=low,
        high=high,
        spill_cost=storage.spill_cost,
        holding_cost=storage.holding_cost,
        initial=np.nan_to_num(storage.initial_energy),
        cyclic=storage.cyclic,
        charge_min=storage.charge_min,
        discharge_min=storage.discharge_min,
        exclusive=~storage.simultaneous,
    )


def in_modes(boxes: Boxes, stores: Stores, modes: Modes) -> Boxes:
    """The boxes with each rate in use held above its minimum, and each other one at zero. No choice is left."""
    low, high = boxes.low.copy(), boxes.high.copy()
    for box, least, in_use in zip((stores.charge, stores.discharge), (stores.charge_min, stores.discharge_min), modes):
        high[..., box] *= in_use
        low[..., box] = np.minimum(np.maximum(low[..., box], least), high[..., box])
    return boxes._replace(low=low, high=high)
