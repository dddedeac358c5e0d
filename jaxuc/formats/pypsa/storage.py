"""PyPSA's storage units and stores as the case's `storage`. Both may charge and discharge in one snapshot."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.pypsa.snapshots import Snapshots
from jaxuc.formats.pypsa.tables import Row
from jaxuc.formats.pypsa.values import check_within, nominal, pinned, share_of

_ByStep = Float[np.ndarray, " hour"]


class Cycling(NamedTuple):
    """A `p_set` fixes only the net power, so PyPSA may still waste energy by charging and discharging at once.

    Such a step is stated with the `most` MW of that fixed, and with an inflow that makes up their `loss` per MW.
    What is spilled of that inflow is then what is wasted. Where it is `barred`, a true inflow is in the way.
    """

    most: _ByStep
    loss: _ByStep
    barred: bool


class Restated(NamedTuple):
    """A store's keys, and for a storage unit its `cycling`."""

    keys: dict[str, Any]
    cycling: Cycling | None = None


def unmodelled_storage(unit: Row) -> list[str]:
    """What a storage unit asks for beyond what a store can state."""
    uses = {"efficiency_store": unit["p_min_pu"] != 0, "efficiency_dispatch": unit["p_max_pu"] != 0}
    features = [f"an {key} outside (0, 1]" for key, used in uses.items() if np.any(used & ~is_efficiency(unit[key]))]
    return features + ["storage units with a sign that is not positive"] * (not unit["sign"] > 0)


def is_efficiency(values: Any) -> Any:
    """Where a value is above 0 and at most 1."""
    return np.logical_and(values > 0, values <= 1)


def restate_storage_unit(unit: Row, snapshots: Snapshots) -> Restated:
    """In MW and MWh at the bus, which receives sign × p."""
    sign, hours = unit["sign"], len(snapshots.stores)
    size = nominal(unit, "p_nom") * sign
    check_within(unit["p_min_pu"], -math.inf, 0, "p_min_pu is above 0")
    check_within(unit["p_max_pu"], 0, math.inf, "p_max_pu is below 0")
    energy = share_of(size * unit["max_hours"] if size and unit["max_hours"] else 0.0, 1.0)
    low, high = pinned(0.0, energy, unit["state_of_charge_set"] * sign, "state_of_charge_set")
    keys = {
        "charge_max": share_of(size, np.abs(unit["p_min_pu"])),
        "discharge_max": share_of(size, np.abs(unit["p_max_pu"])),
        "fixed_charge": unit["p_store_set"] * sign,
        "fixed_discharge": unit["p_dispatch_set"] * sign,
        # A reservoir with no pump is often given an efficiency of 0 for it.
        "charge_efficiency": np.where(unit["p_min_pu"] == 0, 1.0, unit["efficiency_store"]),
        "discharge_efficiency": np.where(unit["p_max_pu"] == 0, 1.0, unit["efficiency_dispatch"]),
        "inflow": unit["inflow"] * sign,
        "discharge_cost": unit["marginal_cost"] / sign,
        "spill_cost": unit["spill_cost"] / sign,
    }
    keys = {key: np.full(hours, values, float) for key, values in keys.items()}
    for rate, key in (("charge", "p_store_set"), ("discharge", "p_dispatch_set")):
        check_within(keys[f"fixed_{rate}"], 0, keys[f"{rate}_max"], f"{key} lies outside its limits")
    cycling = _hold_net_power(keys, np.full(hours, unit["p_set"] * sign))
    first = None if unit["cyclic_state_of_charge"] else unit["state_of_charge_initial"] * sign
    return Restated(keys | _level(unit, low, high, first, hours), cycling)


def _hold_net_power(keys: dict[str, _ByStep], net: _ByStep) -> Cycling:
    """Fix both rates, in place, in each step that has a `net` power."""
    charge, discharge, cost = keys["fixed_charge"], keys["fixed_discharge"], keys["discharge_cost"]
    is_set, inflow = ~np.isnan(net), keys["inflow"]
    least = np.fmax.reduce([np.maximum(net, 0), discharge, charge + net])
    greatest = np.fmin.reduce([keys["discharge_max"], keys["charge_max"] + net, discharge, charge + net])
    check_within(np.where(is_set, least, np.nan), 0, greatest, "p_set lies outside its limits")
    room = np.where(is_set, np.maximum(greatest - least, 0), 0)
    loss = 1 / keys["discharge_efficiency"] - keys["charge_efficiency"]
    # There is one spill, so it can stand for both kinds only where they cost the same.
    fits = (inflow == 0) | ((inflow > 0) & np.isclose(keys["spill_cost"] * loss, cost))
    most = room * (fits & (loss > 0))
    least += room * ((loss == 0) & (cost < 0))  # with no loss, cycling is only a matter of its cost
    wastes = most > 0
    keys["inflow"] = inflow + most * loss
    np.divide(cost, loss, out=keys["spill_cost"], where=wastes)
    np.divide(cost * least, least + most, out=cost, where=wastes)
    discharge[is_set], charge[is_set] = (least + most)[is_set], (least + most - net)[is_set]
    for rate, fixed in (("charge", charge), ("discharge", discharge)):
        np.clip(fixed, 0, keys[f"{rate}_max"], out=fixed)
    return Cycling(most, loss, barred=bool(np.any((room * loss > 0) & ~fits)))


def restate_store(store: Row, links: Mapping[str, Row], snapshots: Snapshots) -> Restated:
    """A store on the bus, or behind the `links` that "charge" and "discharge" it. Its cost is on its net power."""
    sign, hours = store["sign"], len(snapshots.stores)
    if not sign or not math.isfinite(sign):
        raise InputError("sign must be a finite number other than 0")
    check_within(store["e_min_pu"], -math.inf, store["e_max_pu"], "e_min_pu is above e_max_pu")
    ends = [share_of(nominal(store, "e_nom") * sign, store[key]) for key in ("e_min_pu", "e_max_pu")]
    low, high = pinned(np.minimum(*ends), np.maximum(*ends), store["e_set"] * sign, "e_set")
    first, cost = None if store["e_cyclic"] else store["e_initial"] * sign, store["marginal_cost"] / sign
    # No step can move the level further than across all that it may be, and a standing loss only draws it to 0.
    net = store["p_set"] * sign
    rate = np.fmax(np.ptp(np.hstack([*ends, 0, first or 0])) / snapshots.stores.min(), np.abs(net))
    keys = {
        **{"charge_max": rate, "fixed_charge": np.maximum(0 - net, 0), "charge_cost": 0 - cost},
        **{"discharge_max": rate, "fixed_discharge": np.maximum(net, 0), "discharge_cost": cost},
    }
    if links:
        keys = _through(links, cost)
    return Restated(keys | _level(store, low, high, first, hours))


def _through(links: Mapping[str, Row], cost: Any) -> dict[str, Any]:
    """A link's limit and cost apply to what it draws: from the bus if it charges, and else from the store."""
    keys: dict[str, Any] = {"charge_max": 0.0, "discharge_max": 0.0}
    for rate, link in links.items():
        efficiency, most = link["efficiency"], share_of(nominal(link, "p_nom"), link["p_max_pu"])
        check_within(link["p_set"], 0, most, f"the p_set of the link that {rate}s it lies outside its limits")
        at_bus, on_store = (1.0, -cost * efficiency) if rate == "charge" else (efficiency, cost)
        keys |= {
            f"{rate}_max": most * at_bus,
            f"fixed_{rate}": np.clip(link["p_set"], 0, most) * at_bus,
            f"{rate}_efficiency": efficiency,
            f"{rate}_cost": (link["marginal_cost"] + on_store) / at_bus,
        }
    return keys


def _level(row: Row, low: Any, high: Any, first: float | None, hours: int) -> dict[str, Any]:
    """With no `first` level it is cyclic. PyPSA takes no standing loss off a first level, nor holds it to a limit."""
    loss = np.full(hours, row["standing_loss"], float)
    keys = {"energy_min": low, "energy_max": high, "standing_loss": loss, "simultaneous": True}
    keys["holding_cost"] = row["marginal_cost_storage"] / row["sign"]
    if first is None:
        return keys | {"cyclic": True}
    loss[0] = 0
    return keys | {"initial_energy": first, "starts_outside": not np.min(low) <= first <= np.max(high)}
