"""A store's charge, spill and level, for a schedule that states little more than its net power."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float

from jaxuc.model.case import Case
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.steps import per_step
from jaxuc.model.stores import Stores, stores_of

_ByStore = Float[np.ndarray, "scenario hour store"]
_Level = Float[np.ndarray, "scenario store"]

_ROUNDING = 0.5 * TOLERANCE_MW  # MWh by which a step may mend a level that rounded powers took past a limit


def with_levels(case: Case, given: Mapping[str, _ByStore]) -> dict[str, _ByStore]:
    """The `given` fields and the stores' others, chosen to keep the level within its limits if anything can.

    A store wastes energy only where it must: by spilling, and failing that by charging and discharging at once.
    """
    storage, stores, net = case.storage, stores_of(per_step(case)), given["storage_power"]
    charge = given["storage_charge"] if "storage_charge" in given else _least_charge(case, net)
    spill = given.get("storage_spill", np.zeros_like(net))
    change = stores.gain * charge - stores.drain * (net + charge) + stores.inflow - spill
    may_spill = np.maximum(stores.inflow, 0) * ("storage_spill" not in given)
    loss = stores.drain - stores.gain  # MWh for each MW that goes in and straight out again
    is_free = storage.simultaneous & np.isnan(storage.fixed_charge) & np.isnan(storage.fixed_discharge) & (loss > 0)
    room = np.minimum(storage.charge_max - charge, storage.discharge_max - net - charge)
    may_burn = np.maximum(room, 0) * loss * (is_free & ("storage_charge" not in given))
    level = given["storage_energy"] if "storage_energy" in given else _fullest(stores, change, may_spill + may_burn)
    before = np.roll(level, 1, axis=1)
    before[:, 0] = np.where(stores.cyclic, before[:, 0], stores.initial)
    wasted = stores.kept * before + change - level
    spilled = np.clip(wasted, 0, may_spill)
    burned = np.where(wasted - spilled > _ROUNDING, np.minimum(wasted - spilled, may_burn), 0)
    charge = charge + burned / np.where(is_free, loss, 1)
    return {**given, "storage_charge": charge, "storage_energy": level, "storage_spill": spill + spilled}


def _least_charge(case: Case, net: _ByStore) -> _ByStore:
    """Beyond what the net power takes, a store charges only to meet a fixed rate or a minimum one."""
    storage, charge = case.storage, np.maximum(-net, 0)
    rates = (charge, storage.charge_min), (net + charge, storage.discharge_min)
    is_low = np.any([(rate > TOLERANCE_MW) & (rate < least - TOLERANCE_MW) for rate, least in rates], 0)
    both = np.fmax(np.maximum(charge, storage.charge_min), storage.discharge_min - net)
    fixed = np.fmax(storage.fixed_charge, storage.fixed_discharge - net)
    return np.where(storage.simultaneous, np.fmax(np.where(is_low, both, charge), fixed), charge)


def _fullest(stores: Stores, change: _ByStore, may_waste: _ByStore) -> _ByStore:
    """The highest levels from which no later ceiling is broken. No others keep a floor that these break."""

    def levels(first: _Level, tops: _ByStore) -> _ByStore:
        found, level = np.empty_like(change), first
        for step, (kept, low) in enumerate(zip(stores.kept, stores.low)):
            level = kept * level + change[:, step]
            level = np.clip(tops[:, step + 1], level - may_waste[:, step], level)
            found[:, step] = level = level + np.clip(
                np.clip(level, low, stores.high[step]) - level, -_ROUNDING, _ROUNDING
            )
        return found

    def ceilings(last: _Level) -> Float[np.ndarray, "scenario boundary store"]:
        tops = [last]
        for step in reversed(range(len(stores.kept))):
            top = (tops[-1] - change[:, step] + may_waste[:, step]) / np.maximum(stores.kept[step], np.finfo(float).eps)
            tops.append(np.minimum(top, stores.high[step - 1]))  # before hour 1 this serves a cyclic store alone
        return np.stack(tops[::-1], 1)

    first = np.broadcast_to(stores.initial, change[:, 0].shape)
    tops = ceilings(np.broadcast_to(stores.high[-1], first.shape))
    if stores.cyclic.any():
        # It begins at the highest level to which it can return: under the ceilings, and against its standing loss.
        left = np.vstack([np.cumprod(stores.kept[::-1], 0)[::-1], np.ones(stores.size)])
        sustained = ((left[1:] * change).sum(1) + 0.1 * _ROUNDING) / np.where(left[0] < 1, 1 - left[0], np.nan)
        cycle = np.fmin(np.minimum(tops[:, 0], levels(tops[:, 0], tops)[:, -1]), sustained)
        first, tops = np.where(stores.cyclic, cycle, first), ceilings(np.where(stores.cyclic, cycle, stores.high[-1]))
    return levels(first, tops)
