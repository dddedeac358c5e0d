"""The rules that join a store's keys."""

import math
from typing import Any

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.attributes import Horizon
from jaxuc.formats.text.values import shown
from jaxuc.model.case import Case
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.steps import per_step
from jaxuc.model.stores import Stores, stores_of

_ROUNDING = 0.1 * TOLERANCE_MW  # a limit that is missed by less is met within the verifier's tolerance
_ORDERED = (
    ("energy_min", "energy_max"),
    *((f"{rate}_min", f"{rate}_max") for rate in ("charge", "discharge")),
    *((f"fixed_{rate}", f"{rate}_max") for rate in ("charge", "discharge")),
)


def check_order(entry: dict[str, Any], lower: str, upper: str, horizon: Horizon) -> None:
    """Refuse the first step in which one key is above another."""
    for step in np.flatnonzero(entry[lower] > entry[upper])[:1]:
        low, high = (f"{key} {shown(entry[key][step])}" for key in (lower, upper))
        raise InputError(f"{horizon.word} {step + 1}: {low} is above {high}")


def build_store(store: dict[str, Any], horizon: Horizon) -> dict[str, Any]:
    """Check a store's values against each other, and settle its first level in place."""
    for lower, upper in _ORDERED:
        check_order(store, lower, upper, horizon)
    _check_fixed_rates(store, horizon)
    _settle_first_level(store, horizon)
    limits = {key: store[key][-1] for key in ("energy_min", "energy_max")}
    limits |= {key: store[key] for key in ("final_energy_min", "final_energy_max")}
    for lower in ("energy_min", "final_energy_min"):
        for upper in ("energy_max", "final_energy_max"):
            if limits[lower] > limits[upper]:
                low, high = (f"{key} {shown(limits[key])}" for key in (lower, upper))
                raise InputError(f"{horizon.word} {horizon.steps}: {low} is above {high}")
    return store


def _check_fixed_rates(store: dict[str, Any], horizon: Horizon) -> None:
    faults = {
        f"fixed_{rate} is above 0, but below {rate}_min": (fixed > 0) & (fixed < store[f"{rate}_min"])
        for rate in ("charge", "discharge")
        for fixed in [store[f"fixed_{rate}"]]
    }
    both = (store["fixed_charge"] > 0) & (store["fixed_discharge"] > 0) & (not store["simultaneous"])
    faults["fixed_charge and fixed_discharge are both above 0, but simultaneous is false"] = both
    for fault, steps in faults.items():
        if steps.any():
            raise InputError(f"{horizon.word} {steps.argmax() + 1}: {fault}")


def _settle_first_level(store: dict[str, Any], horizon: Horizon) -> None:
    level, low, high = store["initial_energy"], store["energy_min"], store["energy_max"]
    if store["cyclic"]:
        if not math.isnan(level):
            raise InputError("initial_energy and cyclic conflict; give only one of them")
    elif math.isnan(level):
        store["initial_energy"] = float(np.clip(0, low[0], high[0]))
    elif not (store["starts_outside"] or low.min() <= level <= high.max()):
        raise InputError(
            f"before {horizon.word} 1: initial_energy {shown(level)} is outside energy_min {shown(low.min())} "
            f"to energy_max {shown(high.max())}"
        )


def check_reach(case: Case) -> None:
    """Each store must be able to keep its level within its limits, given all the power that it can take or give."""
    if not case.storage.names:
        return
    stores, storage = stores_of(per_step(case)), case.storage
    least_in, least_out = np.nan_to_num([storage.fixed_charge, storage.fixed_discharge])
    most_in, most_out = np.fmin(
        [storage.charge_max, storage.discharge_max], [storage.fixed_charge, storage.fixed_discharge]
    )
    most_in, most_out = most_in * ~(stores.exclusive & (least_out > 0)), most_out * ~(stores.exclusive & (least_in > 0))
    rise = stores.gain * most_in - stores.drain * least_out + stores.inflow
    fall = stores.gain * least_in - stores.drain * most_out + np.minimum(stores.inflow, 0)
    low, high = np.where(stores.cyclic, [stores.low[-1], stores.high[-1]], stores.initial)
    for _ in range(1 + stores.cyclic.any()):  # a cyclic store can begin only where it can end
        ends = _reach(case, stores, low, high, fall, rise)
        low, high = np.where(stores.cyclic, ends, stores.initial)
    # What is left at the end of a MWh that came in each step, and in front of those of one that was there before.
    left = np.vstack([np.cumprod(stores.kept[::-1], 0)[::-1], np.ones(stores.size)])
    runs_down = (left[0] - 1) * low + (left[1:] * rise).sum(0) < -_ROUNDING
    fills_up = (left[0] - 1) * high + (left[1:] * fall).sum(0) > _ROUNDING
    for store in np.flatnonzero(stores.cyclic & (runs_down | fills_up))[:1]:
        change = "loses more than it can take in" if runs_down[store] else "takes in more than it can give"
        raise InputError(f"{_place(case, store, case.hours - 1)}: it is cyclic, but over the horizon it {change}")


def _reach(
    case: Case, stores: Stores, low: np.ndarray, high: np.ndarray, fall: np.ndarray, rise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest last level, from a first one between `low` and `high`."""
    for step, (kept, floor, ceiling) in enumerate(zip(stores.kept, stores.low, stores.high)):
        low, high = kept * low + fall[step], kept * high + rise[step]
        for store in np.flatnonzero((high < floor - _ROUNDING) | (low > ceiling + _ROUNDING))[:1]:
            is_low = high[store] < floor[store]
            key, limit, best = ("energy_min", floor, high) if is_low else ("energy_max", ceiling, low)
            key = key if limit[store] == getattr(case.storage, key)[step, store] else f"final_{key}"
            raise InputError(
                f"{_place(case, store, step)}: {key} {shown(limit[store])} is out of reach: "
                f"the level is then at {'most' if is_low else 'least'} {best[store]:.6g} MWh"
            )
        low, high = np.clip([low, high], floor, ceiling)
    return low, high


def _place(case: Case, store: int, step: int) -> str:
    return f"store {shown(case.storage.names[store])}: {case.step_word} {step + 1}"
