"""A unit's start costs from its start-up fuel and its hot, warm and cold starts."""

from collections.abc import Mapping
from typing import Any

from jaxuc.errors import InputError
from jaxuc.formats.tables.units.headers import column_flag

_WARMTHS = ("hot", "warm", "cold")
START_HEAT = ("start_heat", *(f"{warmth}_start_heat" for warmth in _WARMTHS))
_PARTS = {*START_HEAT, "other_start_cost", "warm_start_cost", "warm_after", "cold_after"}


def start_costs(unit: Mapping[str, Any], step_hours: float) -> dict[str, Any]:
    """The case format's keys for the cost of a start, where the row gives that by its parts."""
    if not unit.keys() & _PARTS:
        return {}
    if "start_costs" in unit:
        raise InputError(f"it has both start_costs and {min(unit.keys() & _PARTS)}")
    if "fuel_price" not in unit and any(map(unit.get, START_HEAT)):
        raise InputError(
            f"it has start-up fuel, but no fuel price; name that with {column_flag('fuel_price', 'HEADER')}"
        )
    costs, money, heat = {}, 0.0, unit.get("start_heat", 0.0)
    for warmth in _WARMTHS:  # a colder start that says nothing of a part has the warmer one's
        money, heat = unit.get(f"{warmth}_start_cost", money), unit.get(f"{warmth}_start_heat", heat)
        costs[warmth] = money + heat * unit.get("fuel_price", 0) + unit.get("other_start_cost", 0)
    min_down = max(unit.get("min_down", 0), step_hours)
    after = {
        "hot": unit.get("hot_after", 0),
        "warm": unit.get("warm_after"),
        "cold": unit.get("cold_after", ((min_down + unit.get("cold_hours", 0)) // step_hours + 1) * step_hours),
    }
    if after["warm"] is None and costs["warm"] != costs["hot"]:
        flag = column_flag("warm_after", "HEADER")
        raise InputError(
            f"it has a warm start, but not the hours off after which a start is warm; name them with {flag}"
        )
    lags = [lag for lag in after.values() if lag is not None]
    if lags != sorted(lags):
        raise InputError("the hours off for its hot, warm and cold starts must not fall")
    # Of the starts that apply from the same hour, the coldest counts. None comes before min_down.
    steps = sorted({max(after[x], min_down): costs[x] for x in _WARMTHS if after[x] is not None}.items())
    return {"start_costs": [[min_down, steps[0][1]], *map(list, steps[1:])]}
