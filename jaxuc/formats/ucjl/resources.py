"""UnitCommitment.jl's profiled generators, price-sensitive loads and storage units, as entries of a case."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.text.values import as_flag, as_number, as_signed, checked_record, shown
from jaxuc.formats.ucjl.reading import Reading

_LEAST, _MOST, _COST = "Minimum power (MW)", "Maximum power (MW)", "Cost ($/MW)"
_DEMAND, _REVENUE = "Demand (MW)", "Revenue ($/MW)"
_STORE_REQUIRED = {
    "Maximum level (MWh)": "energy_max",
    "Maximum charge rate (MW)": "charge_max",
    "Maximum discharge rate (MW)": "discharge_max",
}
_STORE_COSTS = {"Charge cost ($/MW)": "charge_cost", "Discharge cost ($/MW)": "discharge_cost"}
_STORE_OPTIONAL = {  # with each one's default
    "Minimum level (MWh)": ("energy_min", 0),
    "Minimum charge rate (MW)": ("charge_min", 0),
    "Minimum discharge rate (MW)": ("discharge_min", 0),
    "Charge efficiency": ("charge_efficiency", 1),
    "Discharge efficiency": ("discharge_efficiency", 1),
}
_STORE_LEVELS = {
    "Initial level (MWh)": "initial_energy",
    "Last period minimum level (MWh)": "final_energy_min",
    "Last period maximum level (MWh)": "final_energy_max",
}
_LOSS, _SIMULTANEOUS = "Loss factor", "Allow simultaneous charging and discharging"


def restate_profiled(name: str, generator: Any, reading: Reading) -> tuple[str, dict[str, Any]]:
    """The case's key that it belongs under, and its entry."""
    given = checked_record(generator, ("Bus", "Type", _MOST, _COST), (_LEAST,))
    least, most = (reading.by_step(given.get(key, 0), key, as_signed) for key in (_LEAST, _MOST))
    for step in np.flatnonzero(least > most)[:1]:
        raise InputError(
            f"{reading.word} {step + 1}: {_LEAST} {shown(least[step])} is above {_MOST} {shown(most[step])}"
        )
    plant = {"name": name, "p_min": least, "p_max": most, "cost": (cost := reading.price(given[_COST], _COST))}
    # Stored solutions and studies list a plant with a cost, where nothing varies, among the units.
    if least.min() < 0 or (cost.any() and not np.ptp([least, most, cost], axis=1).any()):
        return "units", always_on(plant)
    return "renewables", plant


def always_on(plant: Mapping[str, Any]) -> dict[str, Any]:
    """The unit that does what this renewable does. Its output may also be negative."""
    series = {"p_min": plant["p_min"], "p_max": plant["p_max"], "b": plant.get("cost", np.zeros(1))}
    stated = {key: values if np.ptp(values) else values[0] for key, values in series.items()}
    stated |= {key: plant[key] for key in ("name", "bus") if key in plant}
    return {**stated, "must_run": True, "initial_status": 1, "holds_reserve": False}


def restate_load(name: str, load: Any, reading: Reading) -> tuple[str, dict[str, Any]]:
    """A price-sensitive load is a flexible load."""
    given = checked_record(load, ("Bus", _DEMAND, _REVENUE))
    most, value = reading.by_step(given[_DEMAND], _DEMAND), reading.price(given[_REVENUE], _REVENUE)
    return "flexible_loads", {"name": name, "p_max": most, "value": value}


def restate_store(name: str, storage: Any, reading: Reading) -> tuple[str, dict[str, Any]]:
    """A storage unit is a store. Its level before the horizon is 0 unless given, whatever its limits."""
    optional = (*_STORE_OPTIONAL, *_STORE_LEVELS, _LOSS, _SIMULTANEOUS)
    given = checked_record(storage, ("Bus", *_STORE_REQUIRED, *_STORE_COSTS), optional)
    store: dict[str, Any] = {"name": name, "initial_energy": 0, "starts_outside": True}
    store |= {ours: reading.by_step(given[key], key) for key, ours in _STORE_REQUIRED.items()}
    store |= {ours: reading.price(given[key], key) for key, ours in _STORE_COSTS.items()}
    store |= {ours: reading.by_step(given.get(key, absent), key) for key, (ours, absent) in _STORE_OPTIONAL.items()}
    store |= {ours: as_number(given[key], key) for key, ours in _STORE_LEVELS.items() if key in given}
    loss = reading.by_step(given.get(_LOSS, 0), _LOSS, _as_share)
    store["standing_loss"] = loss if reading.per_hour == 1 else 1 - (1 - loss) ** reading.per_hour
    allowed = reading.by_step(given.get(_SIMULTANEOUS, True), _SIMULTANEOUS, as_flag)
    if not allowed.all() and (allowed & _gains_by_both(store)).any():
        reading.findings.add("stores that may charge and discharge at once only in some steps", name)
    return "storage", store | {"simultaneous": bool(allowed.all())}


def _as_share(value: Any, what: str) -> float:
    if (share := as_number(value, what)) > 1:
        raise InputError(f"{what} is {shown(value)}, but must be from 0 to 1")
    return share


def _gains_by_both(store: Mapping[str, Any]) -> np.ndarray:
    """The steps in which charging and discharging at once may beat the net rate. Barring it elsewhere costs nothing."""
    wastes = store["charge_efficiency"] * store["discharge_efficiency"] < 1
    earns = store["charge_cost"] + store["discharge_cost"] < 0
    has_minimum = store["charge_min"] + store["discharge_min"] > 0
    return (wastes | earns | has_minimum) & (store["charge_max"] > 0) & (store["discharge_max"] > 0)
