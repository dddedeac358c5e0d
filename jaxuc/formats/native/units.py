"""From the `units` of a case file to a Fleet."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.limits import MAX_UNIT_POINTS, check_count
from jaxuc.formats.native.fuel import Fuel, build_fuel
from jaxuc.formats.text.values import (
    as_flag,
    as_hours,
    as_name,
    as_number,
    as_pairs,
    given_keys,
    refuse_together,
    shown,
)
from jaxuc.model.fleet import Fleet

REQUIRED = ("name", "p_min", "p_max", "initial_status")
_HOT_AND_COLD = ("hot_start_cost", "cold_start_cost", "cold_hours")
RULE_FLAGS = {"free_ends": False, "holds_reserve": True, "shutdown_caps_reserve": True}
"""The flags that choose a unit's rules, with their defaults."""
FLOORS = ("first_floor", "last_floor")
UNIT_KEYS = (
    *REQUIRED,
    *("a", "b", "c", "cost_curve", "start_costs"),
    *_HOT_AND_COLD,
    *("min_up", "min_down", "must_run", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "initial_power"),
    *RULE_FLAGS,
    *FLOORS,
)
_ROUNDING_MW = 1e-6

_Pairs = Sequence[tuple[float, float]]


class Unit(NamedTuple):
    """One checked unit. `scalars` go into the Fleet fields of the same names."""

    name: str
    fuel: Fuel
    starts: _Pairs
    scalars: dict[str, Any]


def build_unit(entry: Mapping[Any, Any]) -> Unit:
    """Check one entry of `units`, and fill in its defaults."""
    unit = given_keys(entry, UNIT_KEYS, REQUIRED)
    p_min, p_max = as_number(unit["p_min"], "p_min"), as_number(unit["p_max"], "p_max")
    if p_min > p_max:
        raise InputError(f"p_min {shown(p_min)} is above p_max {shown(p_max)}")
    fuel, timing = build_fuel(unit, p_min, p_max), _timing(unit)
    scalars = {
        **{"p_min": p_min, "p_max": p_max, "a": fuel.a, "b": fuel.b, "c": fuel.c},
        **timing,
        **_output_rules(unit, timing["initial_status"] > 0, p_min, p_max),
    }
    _check_first_hour(scalars)
    return Unit(as_name(unit["name"]), fuel, _starts(unit), scalars)


def build_fleet(units: Sequence[Unit]) -> Fleet:
    """Stack checked units into arrays."""
    last_kinks = [(unit.scalars["p_max"], unit.fuel.kinks[-1][1] if unit.fuel.kinks else unit.fuel.b) for unit in units]
    kink_power, kink_slope = _padded([unit.fuel.kinks for unit in units], last_kinks)
    lags, costs = _padded([unit.starts for unit in units], [unit.starts[-1] for unit in units])
    return Fleet(
        names=tuple(unit.name for unit in units),
        kink_power=kink_power,
        kink_slope=kink_slope,
        start_lags=lags.astype(int),
        start_costs=costs,
        **{key: np.array([unit.scalars[key] for unit in units]) for key in units[0].scalars},
    )


def _padded(lists: Sequence[_Pairs], fillers: _Pairs) -> Float[np.ndarray, "2 row unit"]:
    rows = max(map(len, lists))
    check_count(rows * len(lists), MAX_UNIT_POINTS, "cost points, at the longest list's length for every unit")
    table = [[*pairs, *[filler] * (rows - len(pairs))] for pairs, filler in zip(lists, fillers)]
    return np.array(table, dtype=float).reshape(len(lists), rows, 2).T.copy()


def _timing(unit: Mapping[str, Any]) -> dict[str, int]:
    min_up, min_down = (max(as_hours(unit.get(key, 1), key), 1) for key in ("min_up", "min_down"))
    status = as_hours(unit["initial_status"], "initial_status", signed=True)
    must_run = as_flag(unit.get("must_run", False), "must_run")
    if status == 0:
        raise InputError("initial_status is 0, but must be the hours on (+) or off (-) before hour 1")
    if must_run and 0 < -status < min_down:
        raise InputError(
            f"must_run cannot hold in hour 1: the unit has been off {-status} h of its min_down {min_down}"
        )
    return {"min_up": min_up, "min_down": min_down, "initial_status": status, "must_run": must_run}


def _starts(unit: Mapping[str, Any]) -> _Pairs:
    """(hours off from which it applies, cost), hottest first. Eq. (6) gives two."""
    refuse_together(unit, "start_costs", *_HOT_AND_COLD)
    if "start_costs" not in unit:
        hot = as_number(unit.get("hot_start_cost", 0), "hot_start_cost")
        cold = as_number(unit.get("cold_start_cost", hot), "cold_start_cost")
        down = as_hours(unit.get("min_down", 1), "min_down")
        return [(down, hot), (down + as_hours(unit.get("cold_hours", 0), "cold_hours") + 1, cold)]
    starts = [
        (as_hours(lag, f"start_costs, entry {place}: hours off"), as_number(cost, f"start_costs, entry {place}: cost"))
        for place, (lag, cost) in enumerate(as_pairs(unit["start_costs"], "start_costs", "[hours off, cost]"), 1)
    ]
    for (earlier, _), (later, _) in pairwise(starts):
        if later <= earlier:
            raise InputError(f"start_costs: the hours off must increase, but {later} follows {earlier}")
    return starts


def _output_rules(unit: Mapping[str, Any], is_on: bool, p_min: float, p_max: float) -> dict[str, Any]:
    """What limits a unit's output and reserve from one hour to the next."""
    flags = {key: as_flag(unit.get(key, default), key) for key, default in RULE_FLAGS.items()}
    free_ends = flags["free_ends"]
    power = _initial_power(unit, is_on, free_ends, p_min, p_max)
    # A stop in hour 1 is judged on the initial power, so a limit between p_max and that power still matters.
    highest = power if power > p_max else p_max
    return {
        **flags,
        **{key: as_number(unit[key], key) if key in unit else math.inf for key in ("ramp_up", "ramp_down")},
        **{key: _floor(unit, key, free_ends, p_max - p_min) for key in FLOORS},
        "startup_limit": _run_limit(unit, "startup_limit", p_min, p_max),
        "shutdown_limit": _run_limit(unit, "shutdown_limit", p_min, highest, may_be_low=free_ends),
        "initial_power": power,
    }


def _floor(unit: Mapping[str, Any], key: str, free_ends: bool, span: float) -> float:
    floor = as_number(unit.get(key, 0), key)
    if floor and not free_ends:
        raise InputError(f"{key} applies only with free_ends: true")
    if floor > span + _ROUNDING_MW:
        raise InputError(f"{key} {shown(floor)} is MW above p_min, but p_max lies only {shown(span)} above it")
    return floor


def _run_limit(unit: Mapping[str, Any], key: str, p_min: float, highest: float, may_be_low: bool = False) -> float:
    limit = as_number(unit.get(key, highest), key)
    if limit >= p_min - _ROUNDING_MW:
        return min(max(limit, p_min), highest)
    if not may_be_low:
        raise InputError(f"{key} {shown(limit)} is below p_min {shown(p_min)}")
    return limit


def _initial_power(unit: Mapping[str, Any], is_on: bool, free_ends: bool, p_min: float, p_max: float) -> float:
    if "initial_power" not in unit:
        return math.nan
    power = as_number(unit["initial_power"], "initial_power")
    if not is_on:
        if power > _ROUNDING_MW:
            raise InputError(f"initial_power is {shown(power)}, but must be 0 or absent for a unit that is off")
        return math.nan
    if p_min - _ROUNDING_MW <= power <= p_max + _ROUNDING_MW:
        return min(max(power, p_min), p_max)
    if not free_ends:
        raise InputError(f"initial_power {shown(power)} is outside p_min {shown(p_min)} to p_max {shown(p_max)}")
    return power


def _check_first_hour(unit: Mapping[str, Any]) -> None:
    """Refuse a unit whose initial power is out of a ramp's reach of its limits, unless it may stop in hour 1."""
    power = unit["initial_power"]
    if power + unit["ramp_up"] < unit["p_min"] - _ROUNDING_MW:
        ramp, limit = "ramp_up", "p_min"
    elif power - unit["ramp_down"] > unit["p_max"] + _ROUNDING_MW:
        ramp, limit = "ramp_down", "p_max"
    else:
        return
    obstacles = {
        "it must run": unit["must_run"],
        f"it has been on {unit['initial_status']} h of its min_up {unit['min_up']}": (
            unit["initial_status"] < unit["min_up"]
        ),
        f"its shutdown_limit is {shown(unit['shutdown_limit'])}": power > unit["shutdown_limit"] + _ROUNDING_MW,
        f"its last_floor is {shown(unit['last_floor'])}": unit["last_floor"] > max(power - unit["p_min"], 0),
    }
    if reasons := [reason for reason, holds in obstacles.items() if holds]:
        raise InputError(
            f"it can neither stay on nor stop in hour 1: from initial_power {shown(power)}, {ramp} "
            f"{shown(unit[ramp])} does not reach {limit} {shown(unit[limit])}, and {reasons[0]}"
        )
