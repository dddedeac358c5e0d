"""The rules and costs of renewables, flexible loads and stores, for a case that is counted `per_step`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.resources import Storage

_ByStore = Float[np.ndarray, "scenario hour store"]


class Margin(NamedTuple):
    """By how much the resources of these `names` keep a rule. It is negative where they break it."""

    names: tuple[str, ...]
    fault: str
    amount: Float[np.ndarray, "scenario hour resource"]
    measure: str = "MW"


class Others(NamedTuple):
    """A schedule of flexible loads, stores and the grid, in the fields of a `Solution`.

    Of `flow` only the links' is chosen. A line's may be NaN, for not given.
    """

    flexible_power: Float[np.ndarray, "scenario hour load"]
    storage_power: _ByStore
    storage_charge: _ByStore
    storage_energy: _ByStore
    storage_spill: _ByStore
    shed: Float[np.ndarray, "scenario hour bus"]
    flow: Float[np.ndarray, "scenario hour branch"]

    @property
    def storage_discharge(self) -> _ByStore:
        """MW given, before what the same store takes."""
        return self.storage_power + self.storage_charge


def margins(
    case: Case, scenarios: Scenarios, renewable_power: Float[np.ndarray, "scenario hour plant"], others: Others
) -> Iterator[Margin]:
    """Every rule of every resource but the units."""
    plants, loads = case.renewables.names, case.flexible_loads
    yield Margin(plants, "above its limit", scenarios.renewable_max - renewable_power)
    yield Margin(plants, "below p_min", renewable_power - scenarios.renewable_min)
    yield Margin(loads.names, "above its limit", loads.p_max - others.flexible_power)
    yield Margin(loads.names, "below zero", others.flexible_power)
    if case.storage.names:
        yield from _rate_margins(case.storage, others)
        yield from _level_margins(case.storage, others)


def _rate_margins(storage: Storage, others: Others) -> Iterator[Margin]:
    names, charge, discharge = storage.names, others.storage_charge, others.storage_discharge
    for word, rate in (("charge", charge), ("discharge", discharge)):
        least, most, fixed = (getattr(storage, key) for key in (f"{word}_min", f"{word}_max", f"fixed_{word}"))
        yield Margin(names, f"{word} below zero", rate)
        yield Margin(names, f"{word}_max broken", most - rate)
        yield Margin(names, f"{word}_min broken", np.maximum(-rate, rate - least))  # at zero, or at its minimum
        yield Margin(names, f"fixed_{word} missed", np.where(np.isnan(fixed), 0, -np.abs(rate - fixed)))
    yield Margin(names, "charges and discharges at once", -np.minimum(charge, discharge) * ~storage.simultaneous)


def _level_margins(storage: Storage, others: Others) -> Iterator[Margin]:
    names, level, spill = storage.names, others.storage_energy, others.storage_spill
    before = np.roll(level, 1, axis=1)
    before[:, 0] = np.where(storage.cyclic, before[:, 0], storage.initial_energy)
    moved = others.storage_charge * storage.charge_efficiency - others.storage_discharge / storage.discharge_efficiency
    follows = (1 - storage.standing_loss) * before + moved + storage.inflow - spill
    is_last = (np.arange(level.shape[1]) == level.shape[1] - 1)[:, None]
    rules = {
        "level differs from what its flows leave": -np.abs(level - follows),
        "level above energy_max": storage.energy_max - level,
        "level below energy_min": level - storage.energy_min,
        "level above final_energy_max": np.where(is_last, storage.final_energy_max - level, 0),
        "level below final_energy_min": np.where(is_last, level - storage.final_energy_min, 0),
        "spill below zero": spill,
        "spill above the inflow": np.maximum(storage.inflow, 0) - spill,
    }
    for fault, amount in rules.items():
        yield Margin(names, fault, amount, "MWh")


def running_cost(
    case: Case, renewable_power: Float[np.ndarray, "scenario hour plant"], others: Others
) -> Float[np.ndarray, " scenario"]:
    """What these resources cost, less the value of the flexible load that is served."""
    storage = case.storage
    terms = (
        (renewable_power, case.renewables.cost),
        (others.flexible_power, -case.flexible_loads.value),
        (others.storage_charge, storage.charge_cost),
        (others.storage_discharge, storage.discharge_cost),
        (others.storage_spill, storage.spill_cost),
        (others.storage_energy, storage.holding_cost),
    )
    costs = (np.einsum("str,tr->s", amount, price) for amount, price in terms if price.any())
    return sum(costs, np.zeros(len(renewable_power)))
