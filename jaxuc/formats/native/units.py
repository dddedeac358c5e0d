"""From the `units` of a case file to a Fleet: the rules that join a unit's keys, and the stacking."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.attributes import Horizon
from jaxuc.formats.components import UNIT, highest_output
from jaxuc.formats.limits import MAX_UNIT_POINTS, check_count
from jaxuc.formats.native.fuel import Fuel, build_fuel
from jaxuc.formats.native.varying import is_varying, split_steps, with_varying
from jaxuc.formats.text.values import shown
from jaxuc.model.fleet import ByStep, Fleet

_LISTS = "start_costs", "fixed_status"
SCALARS = tuple(field.name for field in fields(Fleet) if field.name in UNIT.attributes and field.name not in _LISTS)
"""The keys that go as they are into the Fleet's fields of the same names."""
_ROUNDING_MW = 1e-6

_Pairs = Sequence[tuple[float, float]]


class Unit(NamedTuple):
    """One checked unit. `values` has every key of the table, and where its limits vary, the widest."""

    values: dict[str, Any]
    fuel: Fuel
    by_step: ByStep | None


def build_unit(unit: dict[str, Any], horizon: Horizon) -> Unit:
    """Check a unit's values against each other, and settle in place those that miss a limit by rounding."""
    if is_varying(unit):
        by_step, fuel = split_steps(unit, horizon)
    elif unit["p_min"] > unit["p_max"]:
        raise InputError(f"p_min {shown(unit['p_min'])} is above p_max {shown(unit['p_max'])}")
    else:
        by_step, fuel = None, build_fuel(unit)
    unit.update(
        a=fuel.a, b=fuel.b, c=fuel.c, **{key: unit[key] or horizon.step_hours for key in ("min_up", "min_down")}
    )
    # Where something holds the unit off, `check_pins` judges must-run.
    if (by_step is None or by_step.p_max[0] >= by_step.p_min[0]) and np.ravel(unit["fixed_status"])[0] != 0:
        _check_must_run(unit, horizon)
    unit["initial_power"] = _initial_power(unit)
    for key in ("first_floor", "last_floor"):
        _check_floor(unit, key)
    unit["startup_limit"] = _run_limit(unit, "startup_limit", unit["p_max"])
    # A stop in hour 1 is judged on the initial power, so a limit between p_max and that power still matters.
    unit["shutdown_limit"] = _run_limit(unit, "shutdown_limit", highest_output(unit), may_be_low=unit["free_ends"])
    _check_first_hour(unit, horizon)
    return Unit(unit, fuel, by_step)


def build_fleet(units: Sequence[Unit], horizon: Horizon) -> Fleet:
    """Stack checked units into arrays."""
    last_kinks = [fuel.padded_kinks(len(fuel.kinks) + 1, values["p_max"])[-1] for values, fuel, _ in units]
    kink_power, kink_slope = _padded([unit.fuel.kinks for unit in units], last_kinks)
    starts = [unit.values["start_costs"] for unit in units]
    lags, costs = _padded(starts, [pairs[-1] for pairs in starts])
    fixed = [unit.values["fixed_status"] for unit in units]
    is_fixed = not all(np.isnan(status).all() for status in fixed)
    scalars: dict = {key: np.array([unit.values[key] for unit in units]) for key in SCALARS}
    fleet = Fleet(
        names=tuple(unit.values["name"] for unit in units),
        kink_power=kink_power,
        kink_slope=kink_slope,
        start_lags=lags if (lags % 1).any() else lags.astype(int),
        start_costs=costs,
        **scalars,
        fixed_status=np.stack([np.full(horizon.steps, status, float) for status in fixed], -1) if is_fixed else None,
    )
    return with_varying(fleet, [unit.by_step for unit in units], horizon.steps)


def _padded(lists: Sequence[_Pairs], fillers: _Pairs) -> Float[np.ndarray, "2 row unit"]:
    rows = max(map(len, lists))
    check_count(rows * len(lists), MAX_UNIT_POINTS, "cost points, at the longest list's length for every unit")
    table = [[*pairs, *[filler] * (rows - len(pairs))] for pairs, filler in zip(lists, fillers)]
    return np.array(table, dtype=float).reshape(len(lists), rows, 2).T.copy()


def _check_must_run(unit: Mapping[str, Any], horizon: Horizon) -> None:
    hours_off, min_down = -unit["initial_status"], unit["min_down"]
    if unit["must_run"] and hours_off > 0 and max(hours_off, horizon.step_hours) < min_down:
        raise InputError(
            f"must_run cannot hold in {horizon.word} 1: the unit has been off {hours_off} h of its min_down {min_down}"
        )


def _check_floor(unit: Mapping[str, Any], key: str) -> None:
    floor, span = unit[key], unit["p_max"] - unit["p_min"]
    if floor and not unit["free_ends"]:
        raise InputError(f"{key} applies only with free_ends: true")
    if floor > span + _ROUNDING_MW:
        raise InputError(f"{key} {shown(floor)} is MW above p_min, but p_max lies only {shown(span)} above it")


def _run_limit(unit: Mapping[str, Any], key: str, highest: float, may_be_low: bool = False) -> float:
    limit, p_min = unit[key], unit["p_min"]
    if limit >= p_min - _ROUNDING_MW:
        return min(max(limit, p_min), highest)
    if not may_be_low:
        raise InputError(f"{key} {shown(limit)} is below p_min {shown(p_min)}")
    return limit


def _initial_power(unit: Mapping[str, Any]) -> float:
    """NaN if it is unknown, or the unit is off."""
    power, p_min, p_max = unit["initial_power"], unit["p_min"], unit["p_max"]
    if unit["initial_status"] < 0 or math.isnan(power):
        if abs(power) > _ROUNDING_MW:
            raise InputError(f"initial_power is {shown(power)}, but must be 0 or absent for a unit that is off")
        return math.nan
    if p_min - _ROUNDING_MW <= power <= p_max + _ROUNDING_MW:
        return min(max(power, p_min), p_max)
    if not unit["free_ends"]:
        raise InputError(f"initial_power {shown(power)} is outside p_min {shown(p_min)} to p_max {shown(p_max)}")
    return power


def _check_first_hour(unit: Mapping[str, Any], horizon: Horizon) -> None:
    """Refuse a unit whose initial power is out of a ramp's reach of its limits, unless it may stop in hour 1."""
    power = unit["initial_power"]
    if power + unit["ramp_up"] * horizon.step_hours < unit["p_min"] - _ROUNDING_MW:
        ramp, limit = "ramp_up", "p_min"
    elif power - unit["ramp_down"] * horizon.step_hours > unit["p_max"] + _ROUNDING_MW:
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
            f"it can neither stay on nor stop in {horizon.word} 1: from initial_power {shown(power)}, {ramp} "
            f"{shown(unit[ramp])} does not reach {limit} {shown(unit[limit])}, and {reasons[0]}"
        )
