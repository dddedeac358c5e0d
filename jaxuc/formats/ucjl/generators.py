"""A UnitCommitment.jl generator, as a unit or a renewable of jaxuc's case format."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.errors import InputError, unknown
from jaxuc.formats.limits import MAX_POINTS, check_count
from jaxuc.formats.text.values import as_flag, as_hours, as_list, as_number, as_series, as_signed, checked_record, shown
from jaxuc.formats.ucjl.repairs import Repairs
from jaxuc.formats.unmodelled import Findings
from jaxuc.model.fleet import TOLERANCE_MW

_LIMITS = {
    "Ramp up limit (MW)": "ramp_up",
    "Ramp down limit (MW)": "ramp_down",
    "Startup limit (MW)": "startup_limit",
    "Shutdown limit (MW)": "shutdown_limit",
}
_TIMES = {"Minimum uptime (h)": "min_up", "Minimum downtime (h)": "min_down"}
_INITIAL_STATUS, _INITIAL_POWER = "Initial status (h)", "Initial power (MW)"
_CURVE = ("Production cost curve (MW)", "Production cost curve ($)")
_DELAYS, _START_COSTS = "Startup delays (h)", "Startup costs ($)"
_UNMODELLED = {
    "Maximum daily energy (MWh)": "daily energy limits",
    "Maximum daily starts": "daily start limits",
    "Shutdown cost ($)": "shut-down costs",
}
_MUST_RUN, _STATUS = "Must run?", "Commitment status"
_PROVIDES, _ELIGIBLE = "Provides spinning reserves?", "Reserve eligibility"
_THERMAL = (
    *("Type", _INITIAL_STATUS, _INITIAL_POWER, _DELAYS, _START_COSTS, _MUST_RUN, _STATUS),
    *_LIMITS,
    *_TIMES,
    *_UNMODELLED,
)
_LEAST, _MOST, _COST = "Minimum power (MW)", "Maximum power (MW)", "Cost ($/MW)"
_THEIR_RULES = {"free_ends": True, "shutdown_caps_reserve": False}


class Reading(NamedTuple):
    """What all of a file's generators are read against. `is_old` marks format 0.2; `reserves` are MW by name."""

    hours: int
    is_old: bool
    reserves: Mapping[str, Float[np.ndarray, " hour"]]
    findings: Findings
    repairs: Repairs


def restate_generator(name: str, generator: Any, reading: Reading) -> tuple[str, dict[str, Any]]:
    """The case's key that it belongs under, and its entry."""
    stated = generator.get("Type") if isinstance(generator, Mapping) else None
    kind = "thermal" if stated is None else str(stated).lower()
    if kind == "profiled":
        return _profiled(name, checked_record(generator, ("Bus", "Type", _MOST, _COST), (_LEAST,)), reading)
    if kind != "thermal":
        raise unknown("Type", generator["Type"], ("Thermal", "Profiled"))
    optional = (*_THERMAL, _PROVIDES if reading.is_old else _ELIGIBLE)
    return _thermal(name, checked_record(generator, ("Bus", *_CURVE), optional), reading)


def _profiled(name: str, given: Mapping[str, Any], reading: Reading) -> tuple[str, dict[str, Any]]:
    least, most, cost = (as_series(given.get(k, 0), k, reading.hours, as_signed) for k in (_LEAST, _MOST, _COST))
    if not cost.any():
        return "renewables", {"name": name, "p_min": least, "p_max": most}
    if np.ptp([least, most, cost], axis=1).any():
        reading.findings.add("profiled generators that have a cost and vary by hour", name)
    always_on = {"must_run": True, "initial_status": 1, "holds_reserve": False}
    return "units", {"name": name, "p_min": least[0], "p_max": most[0], "b": cost[0], **always_on}


def _thermal(name: str, given: Mapping[str, Any], reading: Reading) -> tuple[str, dict[str, Any]]:
    """A unit, or a renewable where the generator behaves as one."""
    findings, repairs = reading.findings, reading.repairs
    for key, feature in _UNMODELLED.items():
        if key in given:
            findings.add(feature, name)
    power, cost = _curve(given, reading.hours)
    unit = {
        "name": name,
        "must_run": _must_run(name, given, reading),
        "start_costs": repairs.starts(name, _starts(given)),
        **{ours: as_hours(given[theirs], theirs) for theirs, ours in _TIMES.items() if theirs in given},
        **{ours: as_number(given[theirs], theirs) for theirs, ours in _LIMITS.items() if theirs in given},
        **_initial_state(name, given, repairs),
    }
    eligible = _eligibility(given, reading)
    can_serve = _can_serve_reserve(power, eligible, reading)
    varies = np.ptp(power, axis=1).any() or np.ptp(cost, axis=1).any()
    # Format 0.2 has no profiled generators. It spells a renewable as a free unit that varies, or that must run.
    is_weather = not can_serve if varies else unit["must_run"] and not eligible.any()
    if is_weather and not cost.any() and _may_idle(unit, power):
        return "renewables", _renewable(unit, power)
    if varies:
        findings.add("cost curves that vary by hour", name)
    if can_serve and not eligible.all():
        findings.add("units that may hold one reserve but not another, or only in some hours", name)
    if _INITIAL_STATUS not in given:
        raise InputError(f"{_INITIAL_STATUS} is missing")
    return "units", {**_with_output(unit, power[:, 0], cost[:, 0], repairs), "holds_reserve": eligible.all()}


def _can_serve_reserve(
    power: Float[np.ndarray, "point hour"], eligible: Bool[np.ndarray, " requirement"], reading: Reading
) -> bool:
    """Whether some reserve is needed, and the generator is eligible and has room to hold it."""
    is_needed = any(amount.any() for amount in reading.reserves.values())
    return bool(is_needed and eligible.any() and (power[0] < power[-1]).any())


def _with_output(
    unit: Mapping[str, Any], power: Float[np.ndarray, " point"], cost: Float[np.ndarray, " point"], repairs: Repairs
) -> dict[str, Any]:
    """The unit with its curve, the limits that the curve sets, and the rules that apply to them."""
    unit, name, p_min, p_max = dict(unit), unit["name"], power[0], power[-1]
    if "startup_limit" in unit:
        unit["startup_limit"] = repairs.startup_limit(name, unit["startup_limit"], p_min)
    # Any other unit is the same under both sets of rules, and stays the unit that earlier releases read.
    if unit.keys() & _LIMITS.values() or not p_min <= unit.get("initial_power", p_min) <= p_max:
        unit |= _THEIR_RULES
    return {**unit, "p_min": p_min, "p_max": p_max, "cost_curve": repairs.curve(name, power, cost)}


def _curve(given: Mapping[str, Any], hours: int) -> Float[np.ndarray, "2 point hour"]:
    """MW, and then cost."""
    return np.array(
        [
            [as_series(value, f"{key}, point {place}", hours, as_signed) for place, value in enumerate(side, 1)]
            for key, side in zip(_CURVE, zip(*_zipped(given, _CURVE)))
        ]
    )


def _starts(given: Mapping[str, Any]) -> list[tuple[float, float]]:
    pairs = _zipped({_DELAYS: [1], _START_COSTS: [0], **given}, (_DELAYS, _START_COSTS))
    # A negative value after the first is left to the repairs, as any other that falls.
    return [
        (
            as_hours(delay, f"{_DELAYS}, entry {place}", signed=place > 1),
            as_number(cost, f"{_START_COSTS}, entry {place}", signed=place > 1),
        )
        for place, (delay, cost) in enumerate(pairs, 1)
    ]


def _initial_state(name: str, given: Mapping[str, Any], repairs: Repairs) -> dict[str, Any]:
    if _INITIAL_STATUS not in given:
        return {}
    state: dict[str, Any] = {"initial_status": as_hours(given[_INITIAL_STATUS], _INITIAL_STATUS, signed=True)}
    if state["initial_status"] == 0:
        raise InputError(f"{_INITIAL_STATUS} is 0, but must be the hours on (+) or off (-) before hour 1")
    if _INITIAL_POWER in given:
        power = as_number(given[_INITIAL_POWER], _INITIAL_POWER, signed=True)
        if power < -TOLERANCE_MW:
            raise InputError(f"{_INITIAL_POWER} is {shown(power)}, but must not be negative")
        if state["initial_status"] > 0:
            state["initial_power"] = max(power, 0.0)
        elif power > TOLERANCE_MW:  # no ramp binds at a start, so nothing depends on it
            repairs.note("the initial power of a unit that is off was dropped", name)
    return state


def _eligibility(given: Mapping[str, Any], reading: Reading) -> Bool[np.ndarray, " requirement"]:
    """Whether it may serve each requirement: an hour's in format 0.2, and otherwise a reserve's.

    Requirements of 0 MW are left out, unless all are such: then they speak for a reserve that is added later.
    """
    if reading.is_old:
        flags = np.array([as_flag(flag, _PROVIDES) for flag in _by_hour(given, _PROVIDES, True, reading.hours)])
        asks = np.any([np.zeros(reading.hours), *reading.reserves.values()], axis=0)
        return flags[asks] if asks.any() else flags
    names = [str(reserve) for reserve in as_list(given.get(_ELIGIBLE, []), _ELIGIBLE)]
    needed = [reserve for reserve, amount in reading.reserves.items() if amount.any()]
    if needed and (strangers := set(names) - reading.reserves.keys()):
        raise InputError(f"{_ELIGIBLE}: {unknown('reserve', min(strangers), tuple(reading.reserves))}")
    return np.array([reserve in names for reserve in needed or reading.reserves], bool)


def _may_idle(unit: Mapping[str, Any], power: Float[np.ndarray, "point hour"]) -> bool:
    """Whether a generator with no fuel cost loses nothing by being on whenever it may, and no limit then binds."""
    highest = max(power.max(), unit.get("initial_power", 0))
    is_ramped = min(unit.get(key, math.inf) for key in ("ramp_up", "ramp_down")) < highest
    starts_freely = unit.get("startup_limit", math.inf) >= highest and not any(cost for _, cost in unit["start_costs"])
    is_on = unit.get("initial_status", 0) > 0
    return (unit["must_run"] or not power[0].any()) and not is_ramped and (is_on or starts_freely)


def _renewable(unit: Mapping[str, Any], power: Float[np.ndarray, "point hour"]) -> dict[str, Any]:
    """It gives nothing until its minimum downtime has passed."""
    status = unit.get("initial_status", 1)
    wait = max(unit.get("min_down", 1) + status, 0) if status < 0 else 0
    if wait and unit["must_run"]:
        raise InputError(f"it must run in hour 1, but has been off only {-status} h of its Minimum downtime (h)")
    may_run = np.arange(power.shape[1]) >= wait
    return {"name": unit["name"], "p_min": power[0] * may_run, "p_max": power[-1] * may_run}


def _by_hour(given: Mapping[str, Any], key: str, default: bool | None, hours: int) -> list[Any]:
    value = given.get(key, default)
    if not isinstance(value, list):
        return [value] * hours
    if len(value) != hours:
        raise InputError(f"{key} has {len(value)} hours, but demand has {hours}")
    return value


def _must_run(name: str, given: Mapping[str, Any], reading: Reading) -> bool:
    flags = [as_flag(flag, _MUST_RUN) for flag in _by_hour(given, _MUST_RUN, False, reading.hours)]
    fixed = [flag if flag is None else as_flag(flag, _STATUS) for flag in _by_hour(given, _STATUS, None, reading.hours)]
    on = {flag or bool(status) for flag, status in zip(flags, fixed)}
    if len(on) > 1 or False in fixed:
        reading.findings.add(f"a status fixed by hour, in {shown(_MUST_RUN)} or {shown(_STATUS)}", name)
    return on == {True}


def _zipped(given: Mapping[str, Any], keys: tuple[str, str]) -> list[tuple[Any, Any]]:
    first, second = (as_list(given[key], key) for key in keys)
    if len(first) != len(second) or not first:
        raise InputError(f"{keys[0]} has {len(first)} values and {keys[1]} has {len(second)}, but they must pair up")
    check_count(len(first), MAX_POINTS, f"values in {keys[0]}")
    return list(zip(first, second))
